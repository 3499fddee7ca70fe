// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/pilot_matcher.h"
#include "sync/preamble_matcher.h"

namespace gr::otfs
{

//! One frame's power against lag, and where that says its window of taps should lie.
class path_profile
{
public:
    explicit path_profile(const sync_geometry& geometry);

    //! From the matchers' latest correlations. Lags that noise could explain get no power.
    void measure(const preamble_matcher& preamble, const pilot_matcher& pilots);
    bool empty() const { return d_total == 0; }

    //! The lag of the first strong path, between whole lags. It is exact for one path on the grid.
    double first_path() const;
    //! The RMS width, in symbols.
    double width() const;

    //! For adding squared correlations over the lags: those of a matched filter to this profile.
    const std::vector<float>& detection_weights() const { return d_detection_weights; }
    //! For the carrier: weak paths are lifted, so that it lands amid all the Doppler shifts.
    const std::vector<float>& carrier_weights() const { return d_carrier_weights; }

    /*!
     * The lag at which to open the window: `preferred`, unless that cuts off a path. `weak` adds
     * paths, as shares of the frame's power, that were too weak for measure().
     */
    int place_window(int preferred, const std::vector<float>& weak) const;

private:
    sync_geometry d_geometry;
    std::vector<float> d_shares, d_certain_shares, d_detection_weights, d_carrier_weights;
    float d_total = 0;
};

} // namespace gr::otfs
