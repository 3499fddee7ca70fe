// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/linear_stage.h"

#include <volk/volk.h>

#include <cmath>
#include <numeric>

namespace gr::otfs
{
namespace
{

// The share of the channel's power that may be unknown where data is detected.
constexpr float detectable_error = 0.15f;

} // namespace

linear_stage::linear_stage(frame_format::sptr format, int rx_antennas)
    : d_format(std::move(format)), d_grid(*d_format, rx_antennas), d_data(d_format, d_grid),
      d_limiter(d_grid, d_format->spec().preamble_length, d_format->frame_length()),
      d_samples(d_grid.series(2 * d_grid.rx)), d_found(d_grid)
{
}

bool linear_stage::take(const gr_complex* samples)
{
    d_channel = nullptr;
    const int count = d_grid.rx * d_grid.received;
    const auto* parts = reinterpret_cast<const float*>(samples);
    volk_32f_x2_dot_prod_32f(&d_level, parts, parts, 2 * count);
    d_level = std::sqrt(d_level / count);
    if (!(d_level > 1e-15f && d_level < 1e15f))
        return false;
    d_grid.to_series(samples, 1 / d_level, d_samples);
    return true;
}

void linear_stage::restart(stage_choice stages, mcs scheme, const channel_prior& prior)
{
    d_data.begin(scheme);
    auto& estimator = d_estimators[stages.estimator];
    if (!estimator)
        estimator = make_estimator(stages.estimator, *d_format, d_grid);
    auto& equalizer = d_equalizers[stages.equalizer];
    if (!equalizer)
        equalizer = make_equalizer(stages.equalizer, *d_format, d_grid, d_data.unknown_samples());
    d_estimator = estimator.get();
    d_equalizer = equalizer.get();
    d_estimator->begin(d_samples, prior, 1 / d_level);
}

const channel_estimate& linear_stage::estimate(std::optional<float> clip_db, band_search search,
                                               float tolerance)
{
    d_sent = &d_data.signal();
    if (clip_db)
        d_sent = &d_limiter.forward(*d_sent, std::pow(10.0f, *clip_db / 20));
    d_channel = &d_estimator->update(*d_sent, search, tolerance);
    return *d_channel;
}

void linear_stage::settle(int block)
{
    // The equalizer's window reaches back into the block before, and needs a fresh residual there.
    d_estimator->settle(block ? block_start(block) - 2 * d_grid.taps : 0);
}

void linear_stage::equalize(block_range blocks, float tolerable_noise)
{
    d_equalizer->run(*d_channel, *d_sent, {block_start(blocks.first), block_start(blocks.end)},
                     d_data.uncertainty(blocks), tolerable_noise, d_found);
}

clip_evidence linear_stage::look_for_clipping()
{
    return clip_evidence::measure(d_data.signal(), *d_sent, d_found,
                                  {block_start(0), d_format->frame_length()});
}

void linear_stage::observe(block_range blocks)
{
    if (d_sent != &d_data.signal())
        d_limiter.backward(d_found);
    d_data.observe(d_found, blocks);
}

int linear_stage::block_start(int block) const
{
    const auto& spec = d_format->spec();
    if (block == spec.blocks)
        return d_grid.received;
    const bool prefixed =
        spec.guard == guard_type::slot_prefix || spec.guard == guard_type::frame_prefix;
    return spec.preamble_length + d_format->slot_starts()[block * spec.doppler_bins] -
           prefixed * spec.guard_length;
}

int linear_stage::predicted_blocks() const
{
    int block = 0;
    for (; block < all_blocks().end; block++) {
        const float* error = d_channel->error[(block_start(block + 1) - 1) / d_grid.spacing];
        if (std::accumulate(error, error + d_grid.width(), 0.0f) > detectable_error * d_grid.rx)
            break;
    }
    return block;
}

float linear_stage::noise() const
{
    if (!d_channel)
        return 1;
    return std::accumulate(d_channel->noise.begin(), d_channel->noise.end(), 0.0f) / d_grid.rx;
}

void linear_stage::write_taps(gr_complex* taps) const
{
    if (d_channel)
        d_grid.to_taps(d_channel->taps, d_level, taps);
    else
        std::fill_n(taps, d_grid.rx * d_grid.tx * d_grid.taps * d_grid.received, 0);
}

void linear_stage::describe(channel_snapshot& out) const
{
    const auto& g = d_grid;
    // At least four instants in a cycle of the largest Doppler shift, and eight in the frame.
    const int skip = std::max(1, int(std::min(0.25 / g.max_shift, g.received / 8.0) / g.spacing));
    const double period_s = 1 / d_format->spec().symbol_rate;
    out.rx_antennas = g.rx;
    out.tx_antennas = g.tx;
    out.tap_count = g.taps;
    out.instants = (g.received - 1) / (skip * g.spacing) + 1;
    out.step_s = skip * g.spacing * period_s;
    out.tap_spacing_s = period_s;
    out.first_delay_s = -frame_format::precursor_taps * period_s;
    out.noise_power = d_channel ? noise() * d_level * d_level : 0;
    out.taps.assign(out.pairs() * g.taps * out.instants, 0);
    for (int k = 0; d_channel && k < out.instants; k++)
        for (int pair = 0, i = k; pair < out.pairs(); pair++)
            for (int l = 0; l < g.taps; l++, i += out.instants) {
                const float* knot = d_channel->taps[k * skip] + g.lane(0, pair, l);
                out.taps[i] = {knot[0] * d_level, knot[g.width()] * d_level};
            }
}

} // namespace gr::otfs
