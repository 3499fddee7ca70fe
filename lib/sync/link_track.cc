// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/link_track.h"

#include <numeric>

namespace gr::otfs
{
namespace
{

//! Standard deviations: of the clock offset, which is 50 ppm at most, and of its change in a frame.
constexpr double first_clock_deviation = 30e-6, clock_wander = 0.03e-6;
//! A measured start errs by a floor in symbols, and by a share of the delay profile's RMS width,
//! since fading moves the power between the paths.
constexpr double start_error_floor = 0.04, start_error_per_width = 0.6;
//! The paths themselves move in a frame by this share of a measurement's variance.
constexpr double start_wander = 1e-3;
//! An error of over three standard deviations is a jump, which chance gives once in 370 frames.
constexpr double jump_deviations = 3;
constexpr double min_jump_symbols = 0.75; // less stays within the window's precursor taps
constexpr int max_fade_frames = 32;       // for which a first path may be missing and still count
//! If the first path fades, a frame seems late by this many symbols and RMS widths at most.
constexpr double max_late_symbols = 2, max_late_widths = 6;
constexpr double width_decay = 0.98;  // the widest profile is remembered for about 50 frames
constexpr int max_skipped_frames = 8; // twice as many as are ever expected

//! A preamble gives the carrier to within this many cycles over its length, if it is found at all.
constexpr double preamble_error_cycles = 0.1;
constexpr double harmless_cycles = 0.05; // over a frame: a step that the receiver takes for Doppler
constexpr int carrier_memory_frames = 8; // averages the fading out, and still follows a low orbit

//! The rate of MCS changes is a mean over 20 frames. Its floor, one in 500, costs a frame that does
//! change an LLR of 9.
constexpr float switch_rate_gain = 0.05f, min_switch_rate = 0.002f;
constexpr float min_log_likelihood = -50; // keeps a probability within a float's range

double square(double value) { return value * value; }

} // namespace

link_track::link_track(const sync_geometry& geometry, double clock_offset)
    : d_geometry(geometry), d_switch_rate(switch_rate_gain)
{
    d_timing.append(-INFINITY, 0);
    d_timing.append(clock_offset, square(first_clock_deviation));
    d_mcs_probabilities.fill(1.0f / mcs::count);
}

bool link_track::matches_carrier(const frequency_estimate& carrier) const
{
    const double error = preamble_error_cycles / d_geometry.preamble.length;
    return std::abs(carrier.cycles - d_carrier.cycles) <
           2 * d_geometry.max_doppler + error +
               jump_deviations * std::min(std::sqrt(carrier.variance), error);
}

bool link_track::knows_clock() const
{
    return d_timing.variance(clock_state) < square(first_clock_deviation / 2);
}

void link_track::restart(double start, double variance)
{
    d_timing.redraw(start_state, variance);
    d_timing[start_state] = start;
    d_late_frames = 0;
}

//! A Kalman filter on the start and the clock offset, which a path that fades must not mislead.
//! Returns false if the start jumped.
bool link_track::follow(double start, int frames, double variance)
{
    const double sps = d_geometry.sps;
    d_timing[start_state] += frames * period();
    d_timing.propagate({{start_state, clock_state, frames * d_geometry.frame * sps}});
    d_timing.add_noise(start_state, start_wander * variance);
    d_timing.add_noise(clock_state, square(clock_wander) * frames);

    const double error = start - d_timing[start_state];
    if (std::abs(error) <=
        std::max(jump_deviations * std::sqrt(d_timing.variance(start_state) + variance),
                 min_jump_symbols * sps)) {
        d_late_frames = 0;
        d_timing.observe(start_state, start, variance);
        d_timing[clock_state] = std::clamp(clock_offset(), -sync_geometry::max_clock_offset,
                                           sync_geometry::max_clock_offset);
        return true;
    }
    // An earlier path is taken at once. A later one may only mean that the first has faded.
    if (error > 0 && ++d_late_frames <= max_fade_frames)
        return true;
    restart(start, variance);
    return false;
}

bool link_track::update_timing(double start, double profile_width)
{
    const double sps = d_geometry.sps, spacing = start - d_timing[start_state];
    const double variance =
        square(sps) * (square(start_error_floor) + square(start_error_per_width * profile_width));
    const double slack = sps * (d_geometry.spread + d_geometry.drift + 1);
    const double frames = std::round(spacing / period());
    d_width = std::max(profile_width, width_decay * d_width);
    const double late = spacing - frames * period();
    const bool in_step =
        frames >= 1 && frames <= max_skipped_frames && std::abs(late) < slack &&
        late < sps * (max_late_symbols + max_late_widths * d_width + frames * d_geometry.drift);
    if (in_step) {
        d_spacing = 0;
        return follow(start, frames, variance) && frames == 1;
    }
    restart(start, variance);
    const double repeats = std::round(spacing / d_last_spacing);
    const bool recurs = repeats >= 1 && repeats <= max_skipped_frames &&
                        std::abs(spacing - repeats * d_last_spacing) < slack;
    d_last_spacing = recurs ? spacing / repeats : spacing;
    d_spacing = recurs ? d_last_spacing : 0;
    return false;
}

//! Average out the fading, but follow at once a change that it cannot explain.
bool link_track::update_carrier(const frequency_estimate& measured)
{
    const double error = measured.cycles - d_carrier.cycles;
    const double outlier = square(square(error / jump_deviations) / measured.variance);
    d_frames = std::min(d_frames + 1, carrier_memory_frames);
    const double gain = std::max(1.0 / d_frames, outlier / (1 + outlier));
    d_carrier = {d_carrier.cycles + gain * error, gain * measured.variance};
    return outlier < 1 ||
           std::abs(error) < d_geometry.max_doppler + harmless_cycles / d_geometry.frame;
}

//! The forward step of a Markov chain that learns how often this transmitter changes its MCS.
mcs link_track::update_mcs(const std::array<float, mcs::count>& likelihoods)
{
    const auto likeliest = [this] {
        return std::max_element(d_mcs_probabilities.begin(), d_mcs_probabilities.end()) -
               d_mcs_probabilities.begin();
    };
    const int before = likeliest();
    const float highest = *std::max_element(likelihoods.begin(), likelihoods.end());
    for (int index = 0; index < mcs::count; index++)
        d_mcs_probabilities[index] =
            ((1 - d_switch_rate) * d_mcs_probabilities[index] + d_switch_rate / mcs::count) *
            std::exp(std::max(likelihoods[index] - highest, min_log_likelihood));
    const float total =
        std::accumulate(d_mcs_probabilities.begin(), d_mcs_probabilities.end(), 0.0f);
    for (float& probability : d_mcs_probabilities)
        probability /= total;
    const int now = likeliest();
    d_switch_rate = std::max(d_switch_rate + switch_rate_gain * ((now != before) - d_switch_rate),
                             min_switch_rate);
    return mcs(now);
}

} // namespace gr::otfs
