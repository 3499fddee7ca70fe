// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/link_memory.h"

#include <cmath>

namespace gr::otfs
{

link_memory::link_memory(const frame_format& format, const engine_options& options)
    : d_tracking(options.tracking), d_grid(format, options.rx_antennas),
      d_symbol_rate(format.spec().symbol_rate),
      d_max_jump_hz(2 * format.spec().max_doppler_hz + d_symbol_rate / format.frame_length()),
      d_tracker(format)
{
}

void link_memory::prepare(frame_job& job)
{
    // A pause alone is no new transmitter, and its amplifier stays as it was.
    const auto& frame = job.reference;
    if (!frame.contiguous &&
        std::abs(frame.carrier_offset_hz - d_carrier_offset_hz) > d_max_jump_hz) {
        d_transmitter++;
        d_frames = 0;
        d_clipping = {};
        d_tracker.reset();
        d_reach.reset();
    }
    d_carrier_offset_hz = frame.carrier_offset_hz;
    if (d_lessons.size() == lag) {
        if (d_lessons.front().transmitter == d_transmitter)
            learn(d_lessons.front());
        d_lessons.pop_front();
    }
    d_lessons.push_back({d_transmitter, {}, {}, {}});
    d_outstanding++;

    predict(job);
    job.clipping = d_clipping;
    // A survey costs about four frames, so a link that has long been steady gets few.
    const int period = d_clipping.level_db() ? 8 : d_frames < 256 ? 32 : 128;
    job.survey = d_frames < lag || d_frames % period == 0;
    d_frames++;
}

void link_memory::record(const frame_result& result)
{
    lesson& own = d_lessons[d_lessons.size() - d_outstanding--];
    own.clipping = result.clipping;
    own.band = result.band;
    own.channel = result.channel;
}

float link_memory::tracked_centre(const frame_reference& frame) const
{
    return (d_prediction.carrier_offset_hz - frame.carrier_offset_hz) / d_symbol_rate;
}

void link_memory::predict(frame_job& job)
{
    if (!d_reach || !d_tracker.predict(job.reference, 0, d_grid.spacing / d_symbol_rate,
                                       d_grid.knots, d_prediction))
        return job.prior.reset();
    auto& prior = job.prior ? *job.prior : job.prior.emplace();
    prior.taps.clear();
    if (!d_prediction.paths.empty())
        prior.taps = d_prediction.taps;
    prior.tap_power = d_prediction.error_variance;
    prior.noise = d_noise * std::pow(10.0, -job.reference.level_db / 10);
    const auto [below, above] = *d_reach;
    prior.band = {0, tracked_centre(job.reference) + (above - below) / 2};
    while (prior.band.rung + 1 < int(std::size(rung_widths)) &&
           rung_widths[prior.band.rung + 1] * d_grid.max_shift > 0.92 * (above + below) / 2)
        prior.band.rung++;
}

void link_memory::learn(const lesson& from)
{
    const auto& channel = from.channel;
    // Undecoded data is a weaker witness, but the only one when clipping stops every frame.
    if (from.clipping)
        d_clipping = *channel.crc_ok ? d_clipping.blended(0.8f, *from.clipping, 1)
                                     : d_clipping.blended(0.95f, *from.clipping, 0.5f);
    if (!d_tracking || !*channel.crc_ok || !d_tracker.update(channel))
        return;
    const float noise = channel.noise_power * std::pow(10.0, channel.frame.level_db / 10);
    d_noise = d_tracker.tracked_frames() > 1 ? 0.7f * d_noise + 0.3f * noise : noise;
    if (from.band && d_tracker.predict(channel.frame, 0, channel.step_s, 1, d_prediction))
        learn_band(from);
}

void link_memory::learn_band(const lesson& from)
{
    const float width = rung_widths[from.band->rung] * d_grid.max_shift;
    const float offset = from.band->centre - tracked_centre(from.channel.frame);
    const std::array<float, 2> seen{width - offset, width + offset};
    if (!d_reach)
        d_reach = seen;
    // One frame shows only part of the spectrum, so an edge moves out fast and in slowly.
    for (const int side : {0, 1}) {
        const float change = seen[side] - (*d_reach)[side];
        (*d_reach)[side] += change * (change > 0 ? 0.5f : 0.25f);
    }
}

} // namespace gr::otfs
