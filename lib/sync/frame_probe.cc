// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/frame_probe.h"

#include "frame/known_signal.h"

#include <numeric>

namespace gr::otfs
{

namespace
{

//! The LLR that a preamble needs to stand alone. It may be weak if it only confirms the carrier
//! offset of earlier frames. To give a new one, its field must tell the chirps' aliases apart: the
//! field is a quarter of the preamble, so it then has about the first LLR by itself.
constexpr float confirms_carrier_llr = 15, gives_carrier_llr = 70;
//! The pilots' aliases are tried only if their spacing is within these multiples of the preamble's.
//! Closer ones are within the preamble's error, and farther ones beyond it.
constexpr double min_alias_ratio = 0.5, max_alias_ratio = 2.5;
constexpr int max_alias_steps = 4; // on each side: twice what the preamble's own trials cover
//! A carrier error that turns the preamble by a quarter of a cycle costs 0.9 dB, so look again.
constexpr double max_preamble_cycles = 0.25;
//! Lags to keep between the window and the ends of the correlation, where paths may be cut off.
constexpr int early_margin = 3, late_margin = 2;
//! After this many cycles of carrier offset in a frame, under 4% of any signal's mean square is
//! left.
constexpr double circular_cycles = 4;
constexpr double max_own_image = 0.025; // -32 dB: as large as the image of a poor receiver

} // namespace

frame_probe::frame_probe(const frame_format::sptr& format, const sync_geometry& geometry)
    : d_geometry(geometry), d_filter(geometry), d_preamble(*format, geometry),
      d_pilots(format, geometry), d_profile(geometry), d_images(geometry.rx),
      d_symbols(geometry.rx, std::vector<gr_complex>(geometry.frame + geometry.lags))
{
    for (int antenna = 0; antenna < geometry.tx; antenna++) {
        auto known = known_body(format, antenna);
        const auto head = preamble(*format, mcs(0), antenna);
        known.insert(known.end(), head.begin(), head.end());
        const auto squares =
            std::inner_product(known.begin(), known.end(), known.begin(), gr_complex());
        d_own_image = std::max(d_own_image, std::abs(squares) / (2.0 * geometry.frame));
    }
}

void frame_probe::filter_preamble(const front_end& input, double start, double cycles)
{
    const double first = start - d_geometry.lead() * d_geometry.sps;
    d_filter.load(input, d_images, first, d_geometry.preamble.length + d_geometry.lags, cycles);
    d_filter.filter({first, 0}, d_symbols);
}

float frame_probe::match_preamble(const front_end& input, const detection& guess)
{
    filter_preamble(input, guess.start, guess.carrier.cycles);
    return d_preamble.match(d_symbols);
}

detection frame_probe::check_preamble(const front_end& input,
                                      const chirp_search::candidate& candidate)
{
    filter_preamble(input, candidate.start, candidate.cycles);
    const auto best = d_preamble.acquire(d_symbols, candidate.cycles);
    detection result;
    result.start = candidate.start;
    result.carrier.cycles = candidate.cycles + best.cycles;
    result.llr = best.llr;
    return result;
}

detection frame_probe::measure(const front_end& input, const detection& guess)
{
    const double first = guess.start - d_geometry.lead() * d_geometry.sps;
    const bool find_clock = !guess.knows_clock && d_geometry.shows_own_drift();
    d_removed_cycles = guess.carrier.cycles;
    d_filter.load(input, d_images, first, d_geometry.frame + d_geometry.lags, d_removed_cycles);
    d_sampling = d_filter.best_sampling({first, guess.clock_offset}, find_clock);
    d_filter.filter(d_sampling, d_symbols);

    detection result = guess;
    const float from_preamble = d_preamble.match(d_symbols);
    result.pilot_llr = d_pilots.match(d_symbols, d_preamble.noise_colour());
    result.llr = from_preamble + result.pilot_llr;
    d_profile.measure(d_preamble, d_pilots);

    result.clock_offset = d_sampling.clock_offset;
    result.start = d_sampling.start + d_profile.first_path() * d_geometry.sps;
    const auto& weights = d_profile.carrier_weights();
    result.carrier = d_pilots.refine(d_preamble.residual(weights), guess.carrier.variance, weights);
    result.carrier.cycles += d_removed_cycles;
    const float needed = guess.tracked ? confirms_carrier_llr : gives_carrier_llr;
    result.confident = from_preamble > needed &&
                       d_preamble.coherent(d_profile.detection_weights()) && !off_centre(result);
    return result;
}

detection frame_probe::resolve_carrier(const front_end& input, const detection& guess,
                                       float min_llr)
{
    detection best = measure(input, guess);
    if (best.confident || !(best.llr > min_llr))
        return best;
    const double alias = d_pilots.ambiguity();
    const double ratio = alias * d_geometry.preamble.second_chirp_start();
    best = measure(input, best);
    if (best.confident || ratio < min_alias_ratio || ratio > max_alias_ratio)
        return best;
    const detection centre = best;
    for (const int direction : {-1, 1})
        for (int turns = 1; turns <= max_alias_steps; turns++) {
            detection other = centre;
            other.carrier.cycles += direction * turns * alias;
            if (std::abs(other.carrier.cycles) > d_geometry.max_offset + alias / 4)
                break;
            other = measure(input, other);
            if (!(other.score() > best.score()))
                break;
            best = other;
            if (best.confident)
                return best;
        }
    return best;
}

bool frame_probe::off_centre(const detection& result) const
{
    const double lag =
        (result.start - d_sampling.start) / d_geometry.sps - frame_format::precursor_taps;
    return lag < early_margin || lag > d_geometry.lags - d_geometry.taps - late_margin ||
           std::abs(result.carrier.cycles - d_removed_cycles) >
               std::max(max_preamble_cycles / d_geometry.preamble.length, d_geometry.max_doppler);
}

std::array<float, mcs::count> frame_probe::mcs_likelihoods() const
{
    return d_preamble.mcs_likelihoods(d_profile.detection_weights());
}

frame_probe::window frame_probe::place_window(double start)
{
    const int sps = d_geometry.sps, length = d_geometry.frame + d_geometry.taps - 1;
    const int preferred =
        std::lround((start - d_sampling.start) / sps) - frame_format::precursor_taps;
    const auto power_from = [&](int lag) {
        double energy = tiny_energy;
        for (const auto& row : d_symbols)
            energy += sample_kernels::energy(&row[lag], length);
        return energy / (length * d_geometry.rx);
    };
    const int nearest = std::clamp(preferred, 0, d_geometry.lags - d_geometry.taps);
    const double power = power_from(nearest);
    d_preamble.path_powers(d_weak_paths);
    for (float& path : d_weak_paths)
        path /= power;
    const int lag = d_profile.place_window(preferred, d_weak_paths);
    return {lag, d_sampling.start + lag * sps, double(lag - preferred) * sps,
            lag == nearest ? power : power_from(lag)};
}

void frame_probe::write(const window& at, double cycles, double phase_rad, int antenna,
                        gr_complex* out) const
{
    sample_kernels::mix(
        &d_symbols[antenna][at.lag], out, d_geometry.frame + d_geometry.taps - 1,
        d_removed_cycles - cycles,
        std::polar(1 / std::sqrt(at.power), d_filter.removed_phase(at.position) - phase_rad));
}

void frame_probe::learn_image(const front_end& input, mcs scheme)
{
    // A carrier offset turns the mean square of any signal, so that it sums to nothing.
    const bool turning = std::abs(d_removed_cycles) * d_geometry.frame > circular_cycles;
    if (!turning && (d_own_image > max_own_image || scheme.bits_per_symbol() == 1))
        return;
    for (int antenna = 0; antenna < d_geometry.rx; antenna++)
        d_images[antenna].update(input.at(antenna, d_sampling.start),
                                 d_geometry.frame * d_geometry.sps, d_geometry.frame,
                                 turning ? 0 : d_own_image);
}

} // namespace gr::otfs
