// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/link_track.h"

#include <numeric>

namespace gr::otfs
{
namespace
{

constexpr double first_clock_variance = 30e-6 * 30e-6;
constexpr int longest_coast_frames = 8;

double square(double value) { return value * value; }

} // namespace

link_track::link_track(const sync_geometry& geometry, double clock_offset)
    : d_geometry(geometry), d_clock_offset(clock_offset), d_clock_variance(first_clock_variance)
{
    d_mcs_odds.fill(1.0f / mcs::count);
}

bool link_track::owns(const frequency_estimate& carrier) const
{
    return std::abs(carrier.cycles - d_carrier.cycles) <
           2 * d_geometry.max_doppler + 0.1 / d_geometry.preamble.length +
               3 * std::sqrt(std::min(carrier.variance, square(0.1 / d_geometry.preamble.length)));
}

bool link_track::knows_clock() const { return d_clock_variance < first_clock_variance / 4; }

//! A Kalman filter on the start and the clock offset, which a path that fades must not mislead.
//! Returns false if the start jumped.
bool link_track::follow(double start, int frames, double variance)
{
    const double sps = d_geometry.sps, elapsed = frames * d_geometry.frame * sps;
    d_start += frames * period();
    d_start_variance += elapsed * (2 * d_covariance + elapsed * d_clock_variance) + 1e-3 * variance;
    d_covariance += elapsed * d_clock_variance;
    d_clock_variance += square(0.03e-6) * frames;

    const double error = start - d_start, total = d_start_variance + variance;
    if (square(error) > std::max(9 * total, square(0.75 * sps))) {
        // An earlier path is taken at once. A later one may only mean that the first has faded.
        if (error < 0 || ++d_late_frames > 32) {
            d_start = start;
            d_start_variance = variance;
            d_covariance = d_late_frames = 0;
            return false;
        }
        return true;
    }
    d_late_frames = 0;
    d_start += d_start_variance / total * error;
    d_clock_offset = std::clamp(d_clock_offset + d_covariance / total * error,
                                -sync_geometry::max_clock_offset, sync_geometry::max_clock_offset);
    d_clock_variance -= d_covariance * d_covariance / total;
    d_covariance *= variance / total;
    d_start_variance *= variance / total;
    return true;
}

bool link_track::update_timing(double start, double profile_width)
{
    const double sps = d_geometry.sps, spacing = start - d_start;
    const double variance = square(sps) * (square(0.04) + square(0.6 * profile_width));
    const double slack = sps * (d_geometry.spread + d_geometry.drift + 1);
    const double frames = std::round(spacing / period());
    // If the first path fades, a frame seems late, but only by as much as the paths have spread.
    d_width = std::max(profile_width, 0.98 * d_width);
    const double late = spacing - frames * period();
    const bool in_step = frames >= 1 && frames <= longest_coast_frames && std::abs(late) < slack &&
                         late < sps * (2 + 6 * d_width + frames * d_geometry.drift);
    if (in_step) {
        d_spacing = 0;
        return follow(start, frames, variance) && frames == 1;
    }
    d_start = start;
    d_start_variance = variance;
    d_covariance = d_late_frames = 0;
    const double repeats = std::round(spacing / d_last_spacing);
    const bool recurs = repeats >= 1 && repeats <= longest_coast_frames &&
                        std::abs(spacing - repeats * d_last_spacing) < slack;
    d_last_spacing = recurs ? spacing / repeats : spacing;
    d_spacing = recurs ? d_last_spacing : 0;
    return false;
}

//! Average out the fading, but follow at once a change that it cannot explain.
bool link_track::update_carrier(const frequency_estimate& measured)
{
    constexpr int memory_frames = 8;
    const double error = measured.cycles - d_carrier.cycles;
    const double doubt = square(square(error) / (9 * measured.variance));
    d_frames = std::min(d_frames + 1, memory_frames);
    const double gain = std::max(1.0 / d_frames, doubt / (1 + doubt));
    d_carrier = {d_carrier.cycles + gain * error, gain * measured.variance};
    return doubt < 1 || std::abs(error) < d_geometry.max_doppler + 0.05 / d_geometry.frame;
}

//! The forward step of a Markov chain that learns how often this transmitter changes its MCS.
mcs link_track::update_mcs(const std::array<float, mcs::count>& likelihoods)
{
    const auto likeliest = [this] {
        return std::max_element(d_mcs_odds.begin(), d_mcs_odds.end()) - d_mcs_odds.begin();
    };
    const int before = likeliest();
    const float highest = *std::max_element(likelihoods.begin(), likelihoods.end());
    for (int index = 0; index < mcs::count; index++)
        d_mcs_odds[index] = ((1 - d_switch_rate) * d_mcs_odds[index] + d_switch_rate / mcs::count) *
                            std::exp(std::max(likelihoods[index] - highest, -50.0f));
    const float total = std::accumulate(d_mcs_odds.begin(), d_mcs_odds.end(), 0.0f);
    for (float& odds : d_mcs_odds)
        odds /= total;
    const int now = likeliest();
    d_switch_rate = std::max(0.95f * d_switch_rate + 0.05f * (now != before), 0.002f);
    return mcs(now);
}

} // namespace gr::otfs
