// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/soft_data.h"

#include "coding/constellation.h"
#include "frame/preamble.h"

#include <Eigen/Core>

#include <cmath>
#include <utility>

namespace gr::otfs
{
namespace
{

// Below this, single precision loses what the equalizer adds to the belief.
constexpr float min_variance = 3e-4f;
constexpr float damping = 0.2f; // the share of a belief that outlasts an update

using floats = Eigen::Map<Eigen::ArrayXf>;
using const_floats = Eigen::Map<const Eigen::ArrayXf>;

floats parts(gr_complex* values, int count)
{
    return {reinterpret_cast<float*>(values), 2 * count};
}

} // namespace

soft_data::soft_data(frame_format::sptr format, const knot_grid& grid)
    : d_format(std::move(format)), d_mapper(d_format), d_rows(d_format->spec().delay_bins),
      d_slots(d_format->spec().doppler_bins), d_preamble(d_format->spec().preamble_length),
      d_mean(d_format->data_symbols()), d_symbols(d_mean.size()), d_posterior(d_rows * d_slots),
      d_noise(d_mean.size()), d_posterior_variance(d_rows * d_slots), d_llrs(6 * d_rows * d_slots),
      d_row_gain(d_rows), d_row_noise(d_rows), d_grids(d_format->spec().known.size()),
      d_body(d_format->body_length()), d_block(d_rows * d_slots), d_signal(grid), d_start(grid)
{
    const auto& spec = d_format->spec();
    for (const int cell : d_format->data_cells()) {
        const int index = cell / d_block.size(), row = cell % d_rows;
        const int antenna = index / spec.blocks, block = index % spec.blocks;
        if (d_groups.empty() || d_groups.back().antenna != antenna ||
            d_groups.back().block != block)
            d_groups.push_back(
                {antenna, block, int(d_row_of.size()), 0, std::vector<float>(d_rows), 1});
        auto& g = d_groups.back();
        g.count++;
        g.row_energy[row] += spec.data_amplitude[cell] * spec.data_amplitude[cell] / d_slots;
        d_row_of.push_back(row);
        d_cell_of.push_back(cell % d_block.size());
        d_gain_of.push_back(1 / spec.data_amplitude[cell]);
    }

    const auto& source = d_format->body_source();
    for (int n = 0; n < d_format->body_length(); n++)
        if (source[n] >= 0)
            if (const int home = d_format->slot_starts()[source[n] / d_rows] + source[n] % d_rows;
                home != n && spec.guard != guard_type::known_rows)
                d_copies.emplace_back(d_preamble + n, d_preamble + home);
    // The channel also carries in what lies on either side, which may be another frame.
    for (int t = 0; t < grid.tx; t++) {
        float* variance = d_signal.variance[t];
        std::fill(variance - grid.lanes, variance, 1.0f);
        std::fill(variance + d_format->frame_length(), variance + grid.received, 1.0f);
    }
    render();
    d_start.mean.copy(d_signal.mean);
    d_start.variance.copy(d_signal.variance);
}

void soft_data::begin(mcs scheme)
{
    if (std::exchange(d_scheme, scheme.index()) != scheme.index())
        for (int t = 0; t < d_format->spec().tx_antennas; t++)
            split(preamble(*d_format, scheme, t).data(), d_preamble, 1, d_start.mean[2 * t],
                  d_start.mean[2 * t + 1]);
    d_bits = scheme.bits_per_symbol();
    d_signal.mean.copy(d_start.mean);
    d_signal.variance.copy(d_start.variance);
    std::fill(d_mean.begin(), d_mean.end(), 0);
    std::fill(d_symbols.begin(), d_symbols.end(), 0);
    std::fill(d_noise.begin(), d_noise.end(), 1e9f);
    for (auto& g : d_groups)
        g.variance = 1;
}

std::vector<bool> soft_data::unknown_samples() const
{
    std::vector<bool> unknown(d_format->frame_length());
    for (int t = 0; t < d_start.variance.rows(); t++)
        for (size_t n = 0; n < unknown.size(); n++)
            unknown[n] = unknown[n] || d_start.variance[t][n] > 0;
    // What follows the frame is solved for too, if it disturbs the last data.
    const int tail = d_format->channel_taps() - 1;
    if (std::count(unknown.end() - tail, unknown.end(), true))
        unknown.insert(unknown.end(), tail, true);
    return unknown;
}

void soft_data::render()
{
    const auto& spec = d_format->spec();
    d_mapper.insert_pilots(d_mean.data(), d_grids.data());
    for (int t = 0; t < spec.tx_antennas; t++) {
        d_mapper.modulate(&d_grids[t * d_format->cells()], d_body.data());
        split(d_body.data(), d_body.size(), 1, d_signal.mean[2 * t] + d_preamble,
              d_signal.mean[2 * t + 1] + d_preamble);
    }
    const const_floats window(spec.window.data(), d_rows);
    for (const auto& g : d_groups)
        for (int slot = 0; slot < d_slots; slot++)
            floats(d_signal.variance[g.antenna] + d_preamble +
                       d_format->slot_starts()[g.block * d_slots + slot],
                   d_rows) =
                const_floats(g.row_energy.data(), d_rows) * window.square() * g.variance;
    for (int t = 0; t < spec.tx_antennas; t++)
        for (const auto& [copy, home] : d_copies)
            d_signal.variance[t][copy] = d_signal.variance[t][home];
}

// The equalizer takes a prefix for unknowns of its own. Their information adds to the originals'.
void soft_data::merge_copies(correction& found) const
{
    for (int t = 0; t < found.remaining.rows(); t++) {
        float *re = found.step[2 * t], *im = found.step[2 * t + 1], *left = found.remaining[t];
        for (const auto& [copy, home] : d_copies) {
            const float a = left[home], b = left[copy], scale = 1 / (a + b - a * b + 1e-20f);
            re[home] = (re[home] * b + re[copy] * a) * scale;
            im[home] = (im[home] * b + im[copy] * a) * scale;
            left[home] = a * b * scale;
        }
    }
}

void soft_data::observe(correction& found, block_range blocks)
{
    merge_copies(found);
    for (const auto& g : d_groups) {
        if (!blocks.holds(g.block))
            continue;
        // The transform spreads a symbol over its row, so the row's samples share one gain.
        floats left(d_row_noise.data(), d_rows), gain(d_row_gain.data(), d_rows);
        left.setZero();
        for (int slot = 0; slot < d_slots; slot++) {
            const int n = d_preamble + d_format->slot_starts()[g.block * d_slots + slot];
            left += const_floats(found.remaining[g.antenna] + n, d_rows);
            const float *re = found.step[2 * g.antenna] + n,
                        *im = found.step[2 * g.antenna + 1] + n;
            for (int row = 0; row < d_rows; row++)
                d_block[slot * d_rows + row] = {re[row], im[row]};
        }
        left = (left / d_slots).max(1e-7f).min(1 - 1e-6f);
        const auto prior = const_floats(g.row_energy.data(), d_rows) * g.variance;
        gain = prior.sqrt() / (1 - left);
        left = prior * left / (1 - left);

        d_mapper.transform().to_grid(d_block.data(), d_grids.data());
        d_mapper.precode(d_grids.data(), true);
        for (int i = g.first; i < g.first + g.count; i++) {
            const float scale = d_gain_of[i];
            d_symbols[i] = d_mean[i] + d_grids[d_cell_of[i]] * (gain[d_row_of[i]] * scale);
            d_noise[i] = left[d_row_of[i]] * scale * scale;
        }
    }
}

void soft_data::update(group& g, const float* llrs)
{
    soft_symbols(d_bits, llrs, g.count, d_posterior.data(), d_posterior_variance.data());
    const const_floats posterior(d_posterior_variance.data(), g.count);
    // The share of the posterior that only repeats the equalizer's own output.
    const float echo =
        std::min((posterior / const_floats(&d_noise[g.first], g.count)).mean(), 0.9f);
    const float keep = g.variance == 1 ? 0 : damping, fresh = (1 - keep) / (1 - echo);
    const auto seen = parts(&d_symbols[g.first], g.count);
    auto belief = parts(&d_mean[g.first], g.count);
    belief = keep * belief + fresh * (parts(d_posterior.data(), g.count) - echo * seen);
    const float variance = keep * g.variance + fresh * posterior.mean();
    // The errors of the belief and of the symbols add in their distance. A decoder that was given
    // too much confidence claims less than that shows, and may overshoot to worse than no belief.
    const float noise = 1.1f * const_floats(&d_noise[g.first], g.count).mean();
    const auto shown = [&] { return 2 * (belief - seen).square().mean() - noise; };
    float doubted = shown();
    if (doubted > 1) {
        belief *= std::clamp((belief * seen).sum() / belief.square().sum(), 0.0f, 1.0f);
        doubted = shown();
    }
    g.variance = std::clamp(std::max(variance, doubted), min_variance, 1.0f);
}

void soft_data::feed_back(const float* llrs)
{
    for (auto& g : d_groups)
        update(g, llrs + g.first * d_bits);
    render();
}

void soft_data::decide(block_range blocks)
{
    for (auto& g : d_groups)
        if (blocks.holds(g.block)) {
            demap(d_bits, &d_symbols[g.first], &d_noise[g.first], g.count, d_llrs.data());
            update(g, d_llrs.data());
        }
    render();
}

void soft_data::know(const gr_complex* symbols)
{
    std::copy_n(symbols, d_mean.size(), d_mean.begin());
    for (auto& g : d_groups)
        g.variance = min_variance;
    render();
}

float soft_data::uncertainty(block_range blocks) const
{
    float total = 0, count = 1e-3f;
    for (const auto& g : d_groups)
        if (blocks.holds(g.block)) {
            total += g.variance * g.count;
            count += g.count;
        }
    return total / count;
}

} // namespace gr::otfs
