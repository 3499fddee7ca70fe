// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/kalman_filter.h"
#include "sync/detection.h"
#include "sync/geometry.h"

#include <array>

namespace gr::otfs
{

/*!
 * \brief What earlier frames say about one transmitter: its timing, clock, carrier and MCS.
 *
 * A start is the sample at which a frame's symbol 0 peaks on the first path.
 */
class link_track
{
public:
    //! A transmitter first heard with this clock offset.
    link_track(const sync_geometry& geometry, double clock_offset);

    //! Whether a frame at this carrier offset could be the same transmitter's.
    bool matches_carrier(const frequency_estimate& carrier) const;
    //! A frame of this transmitter at `start`.
    detection predict(double start) const
    {
        return {start, d_carrier, clock_offset(), knows_clock(), true};
    }
    double start() const { return d_timing[start_state]; }
    double clock_offset() const { return d_timing[clock_state]; }
    //! Whether frames back to back have shown the clock offset.
    bool knows_clock() const;
    const frequency_estimate& carrier() const { return d_carrier; }
    //! Samples from one frame to the next: back to back, unless one wider spacing keeps recurring.
    double spacing() const { return std::max(d_spacing, period()); }
    bool spaced() const { return d_spacing > period(); }

    //! Take a frame's measured start, whose error grows with the width of the delay profile.
    //! Returns whether the frame directly follows the last.
    bool update_timing(double start, double profile_width);
    //! The paths were found to lie this many samples later.
    void move(double samples) { d_timing[start_state] += samples; }
    //! Returns false if the carrier jumped by more than Doppler can explain.
    bool update_carrier(const frequency_estimate& measured);
    //! The likeliest MCS, given this frame's log-likelihoods and those before.
    mcs update_mcs(const std::array<float, mcs::count>& likelihoods);

private:
    enum timing_state { start_state, clock_state };

    double period() const { return d_geometry.frame * d_geometry.sps * (1 + clock_offset()); }
    bool follow(double start, int frames, double variance);
    void restart(double start, double variance);

    sync_geometry d_geometry;
    int d_frames = 0;
    kalman_filter d_timing;
    int d_late_frames = 0;
    double d_width = 0; // the greatest of recent delay profiles
    double d_spacing = 0, d_last_spacing = 0;
    frequency_estimate d_carrier;
    std::array<float, mcs::count> d_mcs_probabilities;
    float d_switch_rate; // the share of frames that change the MCS
};

} // namespace gr::otfs
