// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/exciser.h"

#include "frontend/hann.h"
#include "math/sample_kernels.h"

#include <algorithm>
#include <utility>

namespace gr::otfs
{
namespace
{

// Asleep, it looks about every 2 ms at mobile's rate. A signal as strong as ours doubles
// the power, and is looked at at once.
constexpr int windows_between_looks = 32;
constexpr float power_jump = 1.8f;
// A suspicion keeps it awake until the suspect window has passed. Each window with a cut adds more,
// up to 0.14 s at mobile's rate, so that the next burst of a busy band is met awake. It also starts
// awake, to fill the detector's long mean.
constexpr int awake_on_suspicion = 6, awake_for_each_cut = 32, longest_awake = 2048,
              awake_at_start = 64;
// A band no wider than this may be a keyed carrier.
constexpr double widest_line_bins = 5;
// A Hann window spreads a tone's power with this variance, in bins squared.
constexpr double window_variance = 1.0 / 3;
// Two windows overlap everywhere, and each holds its mean square of the energy.
constexpr double energy_in_windows = 2 * hann_mean_square;

} // namespace

exciser::exciser(const frame_format::sptr& format)
    : d_spectra(*format), d_detector(format, d_spectra.bins(), d_spectra.symbol_bins()),
      d_sidebands(d_spectra.bins(), d_spectra.symbol_bins()), d_awake_until(awake_at_start),
      d_unwanted(d_spectra.bins()), d_interference(d_spectra.bins())
{
}

int exciser::lookahead(const frame_format& format)
{
    return (hops_ahead + 1) * short_time_spectra::window_symbols(format) *
           format.spec().samples_per_symbol / 2;
}

const short_time_spectrum& exciser::analyse(const gr_complex* samples, int windows_ahead)
{
    return d_spectra.analyse(d_window + windows_ahead, samples + windows_ahead * hop());
}

bool exciser::suspects_interference(const gr_complex* samples)
{
    const float energy = sample_kernels::energy(samples + hops_ahead * hop(), hop());
    const bool jumped = energy > power_jump * d_recent_energy;
    const bool jumped_before = std::exchange(d_jumped, jumped);
    d_recent_energy += (energy - d_recent_energy) / 2;
    const bool due = d_window % windows_between_looks == 0;
    if (!due && !jumped_before)
        return false;
    // This window is centred on the end of the hop that jumped.
    const short_time_spectrum& newest = analyse(samples, hops_ahead - 1);
    return (due && d_detector.learn(newest)) || d_detector.suspects(newest);
}

void exciser::follow_noise_floor(const short_time_spectrum& window)
{
    // A mean of logarithms, which a strong burst hardly moves.
    constexpr float memory_looks = 4, silence = 1e-30f;
    const float seen = d_spectra.noise_floor(window) + silence;
    d_noise_floor =
        d_window ? d_noise_floor * std::pow(double(seen) / d_noise_floor, 1 / memory_looks) : seen;
}

cut exciser::empty_cut() const { return {cut::stage::excision, position() + hop() / 2, hop()}; }

//! Give each bin the gain of least mean square error.
cut exciser::turn_down(const short_time_spectrum& window, const raised_band& band)
{
    const int bins = d_spectra.bins(), half_band = d_spectra.symbol_bins() / 2;
    double energy = 1e-30, moment = 0, square = 0, lost_bins = 0, offset = 0;
    band.for_each_bin(bins, [&](int bin) {
        const float share = 1 - 1 / std::max(d_detector.height(bin), 1.0f);
        d_unwanted[bin] = window.values[bin] * share;
        const double taken = window.power.data()[bin] * share;
        energy += taken;
        moment += taken * offset;
        square += taken * offset * offset;
        offset++;
        lost_bins += std::abs(bin - bins / 2) < half_band ? share : 0;
    });
    const double centre = moment / energy, variance = square / energy - centre * centre;
    cut result = empty_cut();
    result.energy = energy / energy_in_windows;
    result.cycles = std::remainder((band.first + centre) / bins - 0.5, 1.0);
    // The width of a flat band with this variance.
    result.width = std::sqrt(12 * std::max(variance - window_variance, 0.0)) / bins;
    result.loss = lost_bins / d_spectra.symbol_bins();
    return result;
}

cut exciser::describe_sidebands(float share) const
{
    const int bins = d_spectra.bins();
    cut result = empty_cut();
    result.energy =
        share * sample_kernels::energy(d_sidebands.in_phase(), bins) / energy_in_windows;
    result.cycles = std::remainder(d_sidebands.carrier_bin() / bins - 0.5, 1.0);
    result.width = double(d_spectra.symbol_bins()) / bins;
    result.loss = share / 2;
    return result;
}

//! Returns whether there is any, and then leaves it in d_interference.
bool exciser::estimate_interference(const gr_complex* samples, cut_list& cuts)
{
    const band_detector::neighbourhood windows = {&analyse(samples, -1), &analyse(samples, 0),
                                                  &analyse(samples, 1), &analyse(samples, 2)};
    const auto& bands = d_detector.detect(windows);
    if (bands.empty() && !d_sidebands.is_due(d_window))
        return false;
    const int bins = d_spectra.bins();
    std::fill(d_unwanted.begin(), d_unwanted.end(), 0);
    for (const raised_band& band : bands) {
        const cut& taken = cuts.emplace_back(turn_down(*windows[1], band));
        if (taken.width * bins < widest_line_bins)
            d_sidebands.see_line(d_window, (taken.cycles + 0.5) * bins, taken.energy);
    }
    const float share = d_sidebands.is_due(d_window)
                            ? d_sidebands.estimate(d_spectra, *windows[1], d_unwanted.data())
                            : 0;
    if (bands.empty() && share == 0)
        return false;
    d_spectra.to_time(d_unwanted.data(), d_interference.data());
    if (share > 0) {
        sample_kernels::add_scaled(d_interference.data(), d_sidebands.in_phase(), share, bins);
        cuts.push_back(describe_sidebands(share));
    }
    return true;
}

void exciser::clean(gr_complex* samples, cut_list& cuts)
{
    if (d_window + hops_ahead >= d_awake_until && suspects_interference(samples))
        d_awake_until = d_window + awake_on_suspicion;
    if (d_window % windows_between_looks == 0)
        follow_noise_floor(analyse(samples, hops_ahead - 1));
    if (d_has_overlap) // then it was awake, and has analysed the windows that read this hop
        sample_kernels::add_scaled(samples, &d_interference[hop()], -1, hop());
    d_has_overlap = d_window < d_awake_until && estimate_interference(samples, cuts);
    if (d_has_overlap) {
        sample_kernels::add_scaled(samples, d_interference.data(), -1, hop());
        d_awake_until = std::min(d_awake_until + awake_for_each_cut, d_window + longest_awake);
    }
    d_window++;
}

} // namespace gr::otfs
