// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sender_memory.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

// Only the Bayesian estimator uses the tracker, which rests after so many frames without it.
constexpr int tracked_easy_frames = 16;
constexpr int max_tracked_taps = 64; // wider channels have more paths than it follows
// The newest frame's share in the running means. A few frames average out most of the fading.
constexpr float newest_share = 0.3f;
// After a gap the sampling phase is new, so each tap may pass this much power to its neighbours.
constexpr float timing_spill = 0.1f;
// Undecoded data is a weaker witness of clipping, but the only one when it stops every frame.
constexpr float clipping_kept = 0.8f, clipping_kept_if_failed = 0.95f, failed_weight = 0.5f;
// A survey costs about four frames, so a link that has long been steady gets few.
constexpr int clipped_survey_period = 8, survey_period = 32, steady_survey_period = 128;
constexpr int steady_frames = 256;
// One frame shows only part of the spectrum, so an edge of the band moves out fast and in slowly.
constexpr float widening = 0.5f, narrowing = 0.25f;
constexpr float band_slack = 0.92f; // prolate sequences hold a little more than their band

float level(const frame_reference& frame) { return std::pow(10.0, frame.level_db / 10); }

} // namespace

sender_memory::sender_memory(const frame_format& format, const engine_options& options)
    : d_tracking(options.tracking), d_grid(format, options.rx_antennas),
      d_symbol_rate(format.spec().symbol_rate)
{
    if (d_tracking && d_grid.taps <= max_tracked_taps)
        d_tracker.emplace(format);
}

bool sender_memory::survey_due()
{
    const int period = d_clipping.level_db()      ? clipped_survey_period
                       : d_frames < steady_frames ? survey_period
                                                  : steady_survey_period;
    return ++d_frames % period == 0;
}

void sender_memory::advise(frame_job& job)
{
    job.clipping = d_clipping;
    job.statistics.noise = d_noise / level(job.reference);
    auto& power = job.statistics.tap_power = d_tap_power;
    for (size_t l = 1; !job.reference.contiguous && l < power.size(); l++) {
        power[l] += timing_spill * d_tap_power[l - 1];
        power[l - 1] += timing_spill * d_tap_power[l];
    }
    predict(job);
}

void sender_memory::predict(frame_job& job)
{
    if (!d_reach || !d_tracker->predict(job.reference, 0, d_grid.spacing / d_symbol_rate,
                                        d_grid.knots, d_prediction))
        return;
    auto& prior = job.prediction.emplace();
    if (!d_prediction.paths.empty())
        prior.taps = d_prediction.taps;
    prior.tap_power = d_prediction.error_variance;
    prior.noise = job.statistics.noise;
    const auto [below, above] = *d_reach;
    prior.band = {doppler_band::widest, tracked_centre(job.reference) + (above - below) / 2};
    int& index = prior.band.width_index;
    while (index + 1 < int(std::size(doppler_widths)) &&
           doppler_widths[index + 1] * d_grid.max_shift > band_slack * (above + below) / 2)
        index++;
}

void sender_memory::learn(const frame_findings& found)
{
    const auto& channel = found.channel;
    if (found.clipping)
        d_clipping = *channel.crc_ok ? d_clipping.blended(clipping_kept, *found.clipping, 1)
                                     : d_clipping.blended(clipping_kept_if_failed, *found.clipping,
                                                          failed_weight);
    d_easy_frames = found.fast_path ? std::min(d_easy_frames + 1, tracked_easy_frames) : 0;
    if (!d_tracking || !*channel.crc_ok)
        return;
    learn_statistics(channel);
    if (d_tracker && d_easy_frames < tracked_easy_frames && d_tracker->update(channel) &&
        found.band && d_tracker->predict(channel.frame, 0, channel.step_s, 1, d_prediction))
        learn_band(found);
}

void sender_memory::learn_statistics(const channel_snapshot& channel)
{
    const float share = d_tap_power.empty() ? 1 : newest_share;
    d_noise += share * (channel.noise_power * level(channel.frame) - d_noise);
    d_tap_power.resize(channel.tap_count);
    for (auto& power : d_tap_power)
        power *= 1 - share;
    const float weight = share / (channel.pairs() * channel.instants);
    const gr_complex* value = channel.taps.data();
    for (int pair = 0; pair < channel.pairs(); pair++)
        for (auto& power : d_tap_power)
            for (int k = 0; k < channel.instants; k++)
                power += weight * std::norm(*value++);
}

void sender_memory::learn_band(const frame_findings& found)
{
    const float width = doppler_widths[found.band->width_index] * d_grid.max_shift;
    const float offset = found.band->centre - tracked_centre(found.channel.frame);
    const std::array<float, 2> seen{width - offset, width + offset};
    if (!d_reach)
        d_reach = seen;
    for (const int side : {0, 1}) {
        const float change = seen[side] - (*d_reach)[side];
        (*d_reach)[side] += change * (change > 0 ? widening : narrowing);
    }
}

float sender_memory::tracked_centre(const frame_reference& frame) const
{
    return (d_prediction.carrier_offset_hz - frame.carrier_offset_hz) / d_symbol_rate;
}

} // namespace gr::otfs
