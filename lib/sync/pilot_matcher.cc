// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/pilot_matcher.h"

#include "frame/known_signal.h"
#include "sync/evidence.h"

namespace gr::otfs
{

pilot_matcher::pilot_matcher(const frame_format::sptr& format, const sync_geometry& geometry)
    : d_geometry(geometry), d_heights(geometry.lags)
{
    symbol_rows bodies;
    for (int antenna = 0; antenna < geometry.tx; antenna++)
        bodies.push_back(known_body(format, antenna));
    cut(bodies);
    choose_pairs();
    d_distinct = matches_once(*format, bodies[0]);
    d_correlations.resize(size_t(terms()) * geometry.lags);
}

void pilot_matcher::cut(const symbol_rows& bodies)
{
    constexpr int longest_hole = 8;
    const int length = bodies[0].size();
    const int longest = std::clamp(0.15 / (d_geometry.max_doppler + 1e-9), 16.0, 128.0);
    const auto holds_pilot = [&](int n) {
        return std::any_of(bodies.begin(), bodies.end(),
                           [n](const auto& body) { return std::norm(body[n]) > 1e-4f; });
    };
    for (int start = 0; start < length; start++) {
        if (!holds_pilot(start))
            continue;
        int end = start + 1;
        for (int n = end; n < std::min(length, end + longest_hole); n++)
            if (holds_pilot(n))
                end = n + 1;
        const int64_t run = end - start, parts = (run + longest - 1) / longest;
        for (int part = 0; part < parts; part++) {
            const int first = start + run * part / parts, last = start + run * (part + 1) / parts;
            piece& added = d_pieces.emplace_back(piece{first, last - first, {}});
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
    for (size_t index = 1; index < d_pieces.size(); index++)
        distances.push_back(d_pieces[index].middle() - d_pieces[index - 1].middle());
    if (distances.empty())
        return;
    auto sorted = distances;
    std::sort(sorted.begin(), sorted.end());
    const double usual = sorted[sorted.size() / 2];
    for (size_t index = 0; index < distances.size(); index++)
        if (std::abs(distances[index] - usual) <= 0.1 * usual) {
            d_pairs.push_back(index);
            d_distance += (distances[index] - d_distance) / d_pairs.size();
        }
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
    const size_t pieces = std::min<size_t>(d_pieces.size(), 64);
    for (size_t index = 0; index < pieces; index++)
        for (size_t row = 0; row < shifts.size(); row++) {
            const piece& part = d_pieces[index];
            sample_kernels::correlate(&padded[part.start + shifts[row]], part.pilots[0].data(),
                                      part.length, correlations.data(), lags);
            const float power =
                sample_kernels::energy(&body[part.start], part.length) / part.length;
            for (int lag = 0; lag < lags; lag++)
                sums[row * lags + lag] += std::norm(correlations[lag]) / (power + 1e-9f);
        }
    // The highest sidelobe must be well under the peak, and no higher than noise would give.
    const float sidelobe = *std::max_element(sums.begin() + 1, sums.end());
    return sidelobe < 0.2f * sums[0] && evidence(sidelobe, pieces) < 8;
}

float pilot_matcher::match(const symbol_rows& y)
{
    const int lags = d_geometry.lags;
    std::fill(d_heights.begin(), d_heights.end(), 0);
    gr_complex* out = d_correlations.data();
    for (const piece& part : d_pieces)
        for (const auto& row : y) {
            const gr_complex* samples = &row[d_geometry.preamble.length + part.start];
            const int span = part.length + lags;
            const float scale = std::sqrt(span / (sample_kernels::energy(samples, span) + 1e-30f));
            for (const auto& pilots : part.pilots) {
                sample_kernels::correlate(samples, pilots.data(), part.length, out, lags);
                for (int lag = 0; lag < lags; lag++)
                    d_heights[lag] += std::norm(out[lag] *= scale);
                out += lags;
            }
        }
    return d_distinct ? evidence(heights(), lags, terms()) : 0;
}

frequency_estimate pilot_matcher::refine(const frequency_estimate& from_preamble,
                                         double prior_variance,
                                         const std::vector<float>& weights) const
{
    const double widest = d_geometry.max_doppler / std::sqrt(2.0);
    const frequency_estimate brief = {from_preamble.cycles,
                                      from_preamble.variance + widest * widest / 2};
    const frequency_estimate coarse = combine(brief, {0, prior_variance});
    // Pieces far apart turn by whole cycles within the preamble's error.
    const bool far_apart = d_distance > 2 * d_geometry.preamble.second_chirp_start();
    if (d_pairs.empty() || (far_apart && std::min(from_preamble.variance, prior_variance) >
                                             std::pow(0.15 / d_distance, 2)))
        return brief;

    const int lags = d_geometry.lags, stride = d_geometry.rx * d_geometry.tx * lags;
    turn_sum turn;
    for (int lag = 0; lag < lags; lag++)
        if (weights[lag] > 0)
            for (const int pair : d_pairs)
                for (int index = pair * stride + lag; index < (pair + 1) * stride; index += lags)
                    turn.add(d_correlations[index], d_correlations[index + stride], weights[lag]);
    frequency_estimate from_body = turn.frequency(d_distance, coarse.cycles);
    const double spread = std::min(turn.spread(d_distance), widest);
    from_body.variance += spread * spread / (1 + 4 * spread * d_distance * d_pairs.size());
    return combine(brief, from_body);
}

} // namespace gr::otfs
