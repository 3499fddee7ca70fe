// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/link_memory.h"

#include "receiver/knob.h"
#include <cmath>

namespace gr::otfs
{

link_memory::link_memory(const frame_format& format, const engine_options& options)
    : d_tracking(options.tracking),
      d_max_jump_hz(2 * format.spec().max_doppler_hz +
                    format.spec().symbol_rate / format.frame_length()),
      d_tracker(format)
{
    const knot_grid grid(format, options.rx_antennas);
    d_knots = grid.knots;
    d_symbol_rate = format.spec().symbol_rate;
    d_knot_step_s = grid.spacing / format.spec().symbol_rate;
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
        d_rung.reset();
        d_centre_bias = 0;
    }
    d_carrier_offset_hz = frame.carrier_offset_hz;
    if (d_lessons.size() == lag) {
        if (d_lessons.front().transmitter == d_transmitter)
            learn(d_lessons.front());
        d_lessons.pop_front();
    }
    d_lessons.push_back({d_transmitter, {}, {}, {}, {}});
    d_outstanding++;

    predict(job);
    job.clipping = d_clipping;
    job.survey = d_frames < lag || d_frames % (d_clipping.level_db() ? 8 : 32) == 0;
    d_frames++;
}

void link_memory::record(const frame_result& result)
{
    lesson& own = d_lessons[d_lessons.size() - d_outstanding--];
    own.clipping = result.clipping;
    own.band = result.band;
    own.channel = result.channel;
}

void link_memory::predict(frame_job& job)
{
    if (!d_rung || !d_tracker.predict(job.reference, 0, d_knot_step_s, d_knots, d_prediction))
        return job.prior.reset();
    auto& prior = job.prior ? *job.prior : job.prior.emplace();
    prior.taps.clear();
    if (!d_prediction.paths.empty())
        prior.taps = d_prediction.taps;
    prior.tap_power = d_prediction.error_variance;
    prior.noise = d_noise * std::pow(10.0, -job.reference.level_db / 10);
    const float centre =
        (d_prediction.carrier_offset_hz - job.reference.carrier_offset_hz) / d_symbol_rate;
    d_lessons.back().tracked_centre = centre;
    prior.band = {int(*d_rung + KNOB(band_bias, 0.1f)), centre + d_centre_bias};
}

void link_memory::learn(const lesson& from)
{
    // Undecoded data is a weaker witness, but the only one when clipping stops every frame.
    if (from.clipping)
        d_clipping = *from.channel.crc_ok ? d_clipping.blended(0.8f, *from.clipping, 1)
                                          : d_clipping.blended(0.95f, *from.clipping, 0.5f);
    if (d_tracking && d_tracker.update(from.channel)) {
        const float noise =
            from.channel.noise_power * std::pow(10.0, from.channel.frame.level_db / 10);
        d_noise = d_tracker.tracked_frames() > 1 ? 0.7f * d_noise + 0.3f * noise : noise;
        if (!from.band || !*from.channel.crc_ok)
            return;
        d_rung = 0.6f * d_rung.value_or(from.band->rung) + 0.4f * from.band->rung;
        if (from.tracked_centre)
            d_centre_bias += 0.4f * (from.band->centre - *from.tracked_centre - d_centre_bias);
    }
}

} // namespace gr::otfs
