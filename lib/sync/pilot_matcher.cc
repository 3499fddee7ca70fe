// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/pilot_matcher.h"

#include "frame/known_signal.h"
#include "sync/detection.h"

namespace gr::otfs
{

namespace
{

constexpr float min_pilot_power = 1e-4f; // a known symbol 40 dB down is the transform's rounding
constexpr int longest_hole = 8;          // symbols without a pilot that do not end a segment
//! Doppler may turn a segment by this many cycles, which costs 0.3 dB. A shorter segment has too
//! little gain, and a longer one would not survive an error in the carrier offset.
constexpr double max_segment_cycles = 0.15, min_segment = 16, max_segment = 128;
//! Correlating costs the pilots times the lags, and both grow with the taps. Past 64 taps, only so
//! much of each run of pilots is used that a symbol of the frame pays for this many products.
constexpr int few_taps = 64;
constexpr double products_per_symbol = 8;
constexpr double distance_tolerance = 0.1; // pairs this close to the usual distance turn alike
//! Pairs are used only if the carrier's error turns them by less than this many cycles, so that
//! half a cycle is over three standard deviations away.
constexpr double max_ambiguous_cycles = 0.15;
//! Distinct pilots have no sidelobe over -7 dB, nor one that noise would give under once in 3000.
constexpr float max_sidelobe = 0.2f, max_sidelobe_llr = 8;
constexpr double min_window_share =
    0.5; // of the window's mean power: data then meet them at 3 dB more
constexpr size_t tested_segments = 64; // enough to show a sidelobe, and quick in the longest frame

} // namespace

pilot_matcher::pilot_matcher(const frame_format::sptr& format, const sync_geometry& geometry)
    : d_geometry(geometry), d_powers(geometry.lags)
{
    symbol_rows bodies;
    for (int antenna = 0; antenna < geometry.tx; antenna++)
        bodies.push_back(known_body(format, antenna));
    cut(bodies);
    choose_pairs();
    d_distinct = !tapered(*format) && matches_once(*format, bodies[0]);
    d_correlations.resize(size_t(terms()) * geometry.lags);
}

void pilot_matcher::cut(const symbol_rows& bodies)
{
    const int length = bodies[0].size();
    const int longest =
        std::clamp(max_segment_cycles / d_geometry.max_doppler, min_segment, max_segment);
    const auto holds_pilot = [&](int n) {
        return std::any_of(bodies.begin(), bodies.end(),
                           [n](const auto& body) { return std::norm(body[n]) > min_pilot_power; });
    };
    int pilots_sent = 0;
    for (int n = 0; n < length; n++)
        pilots_sent += holds_pilot(n);
    const double used_share = d_geometry.taps <= few_taps ? 1
                                                          : products_per_symbol * d_geometry.frame /
                                                                d_geometry.lags / pilots_sent;
    for (int start = 0; start < length; start++) {
        if (!holds_pilot(start))
            continue;
        int end = start + 1;
        for (int n = end; n < std::min(length, end + longest_hole); n++)
            if (holds_pilot(n))
                end = n + 1;
        const int64_t run =
            std::min<double>(end - start, std::max(used_share * (end - start), min_segment));
        // A long run gives its two ends. They bridge the gap between the preamble's coarse carrier
        // offset and the ambiguous one of runs a slot apart.
        const bool ends = end - start - run > 2 * d_geometry.preamble.second_chirp_start();
        const int end_length = std::clamp<double>(run / 2, min_segment, longest);
        const int64_t parts = ends ? 2 : (run + longest - 1) / longest;
        for (int part = 0; part < parts; part++) {
            const int first = ends && part ? end - end_length : start + run * part / parts;
            const int last = ends ? first + end_length : start + run * (part + 1) / parts;
            segment& added = d_segments.emplace_back(segment{first, last - first, {}});
            for (const auto& body : bodies) {
                auto& pilots = added.pilots.emplace_back(&body[first], body.data() + last);
                const float energy = sample_kernels::energy(pilots.data(), added.length);
                d_energy += energy / bodies.size();
                for (gr_complex& pilot : pilots)
                    pilot /= std::sqrt(energy + 1e-6f);
            }
        }
        start = end - 1;
    }
}

void pilot_matcher::choose_pairs()
{
    std::vector<double> distances;
    for (size_t index = 1; index < d_segments.size(); index++)
        distances.push_back(d_segments[index].middle() - d_segments[index - 1].middle());
    if (distances.empty())
        return;
    auto sorted = distances;
    std::sort(sorted.begin(), sorted.end());
    const double usual = sorted[sorted.size() / 2];
    for (size_t index = 0; index < distances.size(); index++)
        if (std::abs(distances[index] - usual) <= distance_tolerance * usual) {
            d_pairs.push_back(index);
            d_distance += (distances[index] - d_distance) / d_pairs.size();
        }
}

//! Whether the window leaves the pilots so weak that the data beside them would pass for paths.
bool pilot_matcher::tapered(const frame_format& format) const
{
    const auto& window = format.spec().window;
    const double mean =
        sample_kernels::dot(window.data(), window.data(), window.size()) / window.size();
    double surplus = 0;
    for (const segment& part : d_segments)
        for (int n = part.start; n < part.start + part.length; n++)
            if (const int source = format.body_source()[n]; source >= 0)
                surplus += std::pow(window[source % window.size()], 2) - min_window_share * mean;
    return surplus < 0;
}

//! Try the shifts at which a pattern is apt to repeat: a few symbols, a few slots, and a block.
bool pilot_matcher::matches_once(const frame_format& format,
                                 const std::vector<gr_complex>& body) const
{
    const auto& slots = format.slot_starts();
    const int lags = d_geometry.lags;
    std::vector<int> shifts = {0};
    for (const size_t slot : {1, 2, 3, 4, format.spec().doppler_bins})
        if (slot < slots.size())
            shifts.push_back(std::max(slots[slot] - slots[0] - lags / 2, 1));
    auto padded = body;
    padded.resize(2 * body.size() + lags);
    std::vector<gr_complex> correlations(lags);
    std::vector<float> sums(shifts.size() * lags);
    const size_t segments = std::min<size_t>(d_segments.size(), tested_segments);
    for (size_t index = 0; index < segments; index++)
        for (size_t row = 0; row < shifts.size(); row++) {
            const segment& part = d_segments[index];
            sample_kernels::correlate(&padded[part.start + shifts[row]], part.pilots[0].data(),
                                      part.length, correlations.data(), lags);
            const float power =
                sample_kernels::energy(&body[part.start], part.length) / part.length;
            for (int lag = 0; lag < lags; lag++)
                sums[row * lags + lag] += std::norm(correlations[lag]) / (power + 1e-9f);
        }
    const float sidelobe = *std::max_element(sums.begin() + 1, sums.end());
    return sidelobe < max_sidelobe * sums[0] &&
           detection_llr(sidelobe, segments) < max_sidelobe_llr;
}

float pilot_matcher::match(const symbol_rows& y, float noise_colour)
{
    const int lags = d_geometry.lags;
    std::fill(d_powers.begin(), d_powers.end(), 0);
    gr_complex* out = d_correlations.data();
    for (const segment& part : d_segments)
        for (const auto& row : y) {
            const gr_complex* samples = &row[d_geometry.preamble.length + part.start];
            const int span = part.length + lags;
            float power = sample_kernels::energy(samples, span) / span;
            // Lags this many reach the frame before. If only it is there, they must not stand out.
            if (const int edge = d_geometry.preamble.length / 2; lags > d_geometry.preamble.length)
                power = std::max({power, sample_kernels::energy(samples, edge) / edge,
                                  sample_kernels::energy(samples + span - edge, edge) / edge});
            const float scale = 1 / std::sqrt(power + tiny_energy);
            for (const auto& pilots : part.pilots) {
                sample_kernels::correlate(samples, pilots.data(), part.length, out, lags);
                for (int lag = 0; lag < lags; lag++)
                    d_powers[lag] += std::norm(out[lag] *= scale);
                out += lags;
            }
        }
    return d_distinct ? detection_llr(powers(), lags, terms(), noise_colour) : 0;
}

frequency_estimate pilot_matcher::refine(const frequency_estimate& from_preamble,
                                         double prior_variance,
                                         const std::vector<float>& weights) const
{
    // The RMS width of Jakes' spectrum. The preamble is too short to average the fading out.
    const double widest = d_geometry.max_doppler / std::sqrt(2.0);
    const frequency_estimate instantaneous = {from_preamble.cycles,
                                              from_preamble.variance + widest * widest / 2};
    const frequency_estimate coarse = combine(instantaneous, {0, prior_variance});
    // Pieces far apart turn by whole cycles within the preamble's error.
    const bool far_apart = d_distance > 2 * d_geometry.preamble.second_chirp_start();
    // Pilots that span less than the chirps see no more of the fading, and meet the data.
    const bool too_short = d_distance * d_pairs.size() < d_geometry.preamble.second_chirp_start();
    if (too_short || (far_apart && std::min(from_preamble.variance, prior_variance) >
                                       std::pow(max_ambiguous_cycles / d_distance, 2)))
        return instantaneous;

    const int lags = d_geometry.lags, stride = d_geometry.rx * d_geometry.tx * lags;
    const auto from_pairs = [&](size_t apart, double distance, double near) {
        phase_difference turn;
        for (int lag = 0; lag < lags; lag++)
            for (const int pair : d_pairs)
                if (weights[lag] > 0 && pair + apart < d_segments.size())
                    for (int index = pair * stride + lag; index < (pair + 1) * stride;
                         index += lags)
                        turn.add(d_correlations[index], d_correlations[index + apart * stride],
                                 weights[lag]);
        frequency_estimate estimate = turn.frequency(distance, near);
        const double spread = std::min(turn.spread(distance), widest);
        // Fading gives about four independent looks in each cycle of the spread.
        estimate.variance += spread * spread / (1 + 4 * spread * distance * d_pairs.size());
        return estimate;
    };
    const frequency_estimate refined =
        combine(instantaneous, from_pairs(1, d_distance, coarse.cycles));
    // If the pairs are the two ends of each run, whole slots can now be resolved as well.
    if (d_geometry.taps <= few_taps || d_pairs.size() < 2 || d_pairs[1] != d_pairs[0] + 2)
        return refined;
    const double slot = d_segments[d_pairs[1]].middle() - d_segments[d_pairs[0]].middle();
    const frequency_estimate near = combine(refined, {0, prior_variance});
    const bool resolved = near.variance < std::pow(max_ambiguous_cycles / slot, 2);
    return resolved ? combine(refined, from_pairs(2, slot, near.cycles)) : refined;
}

} // namespace gr::otfs
