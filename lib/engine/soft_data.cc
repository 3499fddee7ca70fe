// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/soft_data.h"

#include "coding/constellation.h"
#include "frame/data_power.h"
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
// At 1, taking the equalizer's own output back out of the posterior would divide by zero.
constexpr float max_repeated = 0.9f;
constexpr float noise_allowance = 1.1f; // the equalizer's variance is itself an estimate
constexpr float damping = 0.2f;         // the share of a belief that outlasts an update

using floats = Eigen::Map<Eigen::ArrayXf>;
using const_floats = Eigen::Map<const Eigen::ArrayXf>;

floats parts(gr_complex* values, int count)
{
    return {reinterpret_cast<float*>(values), 2 * count};
}

void join(const float* re, const float* im, const float* gain, int count,
          gr_complex* __restrict out)
{
    for (int n = 0; n < count; n++)
        out[n] = {re[n] * gain[n], im[n] * gain[n]};
}

void add_scaled(const gr_complex* a, const gr_complex* b, const float* gain, int count,
                gr_complex* __restrict out)
{
    for (int n = 0; n < count; n++)
        out[n] = a[n] + b[n] * gain[n];
}

} // namespace

soft_data::soft_data(frame_format::sptr format, const knot_grid& grid)
    : d_format(std::move(format)), d_mapper(d_format), d_rows(d_format->spec().delay_bins),
      d_slots(d_format->spec().doppler_bins), d_preamble(d_format->spec().preamble_length),
      d_row_power(data_power_by_row(*d_format)), d_mean(d_format->data_symbols()),
      d_symbols(d_mean.size()), d_posterior(d_rows * d_slots), d_noise(d_mean.size()),
      d_posterior_variance(d_rows * d_slots), d_no_prior(6 * d_rows * d_slots), d_row_gain(d_rows),
      d_row_noise(d_rows), d_grids(d_format->spec().known.size()), d_body(d_format->body_length()),
      d_block(d_rows * d_slots), d_signal(grid), d_start(grid)
{
    const auto& spec = d_format->spec();
    for (const int cell : d_format->data_cells()) {
        const int index = cell / d_block.size(), row = cell % d_rows;
        const int antenna = index / spec.blocks, block = index % spec.blocks;
        if (d_groups.empty() || d_groups.back().antenna != antenna ||
            d_groups.back().block != block)
            d_groups.push_back(
                {antenna, block, int(d_gain_of.size()), 0, &d_row_power[index * d_rows], 1, {}});
        auto& g = d_groups.back();
        g.count++;
        const int own_cell = cell % d_block.size();
        if (g.runs.empty() || row == 0 || g.runs.back().cell + g.runs.back().count != own_cell)
            g.runs.push_back({int(d_gain_of.size()), own_cell, 0});
        g.runs.back().count++;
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
    d_start.pilots_only = true;
    for (const int cell : d_format->data_cells())
        d_start.pilots_only &= spec.known[cell] == 0.0f;
    d_start.mean.copy(d_signal.mean);
    d_start.variance.copy(d_signal.variance);
}

void soft_data::begin(mcs scheme)
{
    const bool new_scheme = std::exchange(d_scheme, scheme.index()) != scheme.index();
    if (new_scheme)
        for (int t = 0; t < d_format->spec().tx_antennas; t++)
            split(preamble(*d_format, scheme, t).data(), d_preamble, 1, d_start.mean[2 * t],
                  d_start.mean[2 * t + 1]);
    d_bits = scheme.bits_per_symbol();
    d_known = false;
    if (std::exchange(d_rendered, false) || new_scheme) {
        d_signal.mean.copy(d_start.mean);
        d_signal.variance.copy(d_start.variance);
        d_signal.pilots_only = d_start.pilots_only;
        std::fill(d_mean.begin(), d_mean.end(), 0);
    }
    // The decoder may see a frame before all its blocks are observed.
    if (d_format->spec().blocks > 1) {
        std::fill(d_symbols.begin(), d_symbols.end(), 0);
        std::fill(d_noise.begin(), d_noise.end(), erased_noise);
    }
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

int soft_data::block_of(int symbol) const
{
    return d_format->data_cells()[symbol] / d_block.size() % d_format->spec().blocks;
}

void soft_data::render()
{
    const auto& spec = d_format->spec();
    d_rendered = true;
    d_signal.pilots_only = false;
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
                   d_rows) = const_floats(g.row_power, d_rows) * window.square() * g.variance;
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
        const int* const starts = &d_format->slot_starts()[g.block * d_slots];
        for (int slot = 0; slot < d_slots; slot++)
            left += const_floats(found.remaining[g.antenna] + d_preamble + starts[slot], d_rows);
        left = (left / d_slots).max(1e-7f).min(1 - 1e-6f);
        const auto prior = const_floats(g.row_power, d_rows) * g.variance;
        gain = prior.sqrt() / (1 - left);
        left = prior * left / (1 - left);

        for (int slot = 0; slot < d_slots; slot++) {
            const float* re = found.step[2 * g.antenna] + d_preamble + starts[slot];
            join(re, re + found.step.stride(), gain.data(), d_rows, &d_block[slot * d_rows]);
        }
        d_mapper.transform().to_grid(d_block.data(), d_grids.data());
        d_mapper.precode(d_grids.data(), true);
        for (const auto [i, cell, count] : g.runs) {
            add_scaled(&d_mean[i], &d_grids[cell], &d_gain_of[i], count, &d_symbols[i]);
            floats(&d_noise[i], count) =
                left.segment(cell % d_rows, count) * const_floats(&d_gain_of[i], count).square();
        }
    }
}

void soft_data::update(group& g, const float* llrs)
{
    posterior_symbols(d_bits, &d_symbols[g.first], &d_noise[g.first], llrs, g.count,
                      d_posterior.data(), d_posterior_variance.data());
    const const_floats posterior(d_posterior_variance.data(), g.count);
    // The share of the posterior that only repeats the equalizer's own output.
    const float repeated =
        std::min((posterior / const_floats(&d_noise[g.first], g.count)).mean(), max_repeated);
    const float keep = g.variance == 1 ? 0 : damping, fresh = (1 - keep) / (1 - repeated);
    const auto seen = parts(&d_symbols[g.first], g.count);
    auto belief = parts(&d_mean[g.first], g.count);
    belief = keep * belief + fresh * (parts(d_posterior.data(), g.count) - repeated * seen);
    const float variance = keep * g.variance + fresh * posterior.mean();
    // The errors of the belief and of the symbols add in their distance. A decoder that was given
    // too much confidence claims less than that shows, and may overshoot to worse than no belief.
    const float noise = noise_allowance * const_floats(&d_noise[g.first], g.count).mean();
    const auto shown = [&] { return 2 * (belief - seen).square().mean() - noise; };
    float shown_variance = shown();
    if (shown_variance > 1) {
        belief *= std::clamp((belief * seen).sum() / belief.square().sum(), 0.0f, 1.0f);
        shown_variance = shown();
    }
    g.variance = std::clamp(std::max(variance, shown_variance), min_variance, 1.0f);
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
        if (blocks.holds(g.block))
            update(g, d_no_prior.data());
    render();
}

void soft_data::know(const gr_complex* symbols)
{
    d_known = true;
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
