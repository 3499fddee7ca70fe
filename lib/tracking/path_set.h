// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/channel_prediction.h"

namespace gr::otfs
{

//! A path in the tracker's units: delay in taps, and time in frames from a snapshot's middle.
struct path {
    double doppler; //!< radians a frame
    double delay;
    pair_gains gains;
};

//! How one frame's time, phase, level, frequency and timing differ from an earlier frame's.
struct frame_change {
    double frames = 0;
    std::complex<double> gain = 1;
    double doppler = 0, delay = 0;
};

//! The paths of one frame, and the motion that they share.
struct path_set {
    std::vector<path> paths;
    double doppler_rate = 0; //!< radians a frame, each frame: the carrier's drift
    double delay_rate = 0;   //!< taps a frame: the clock offset
    double inner_delay_rate =
        0; //!< the same within a frame, where a synchronizer may have removed it

    //! The factor by which `change` turns and scales a path's gains.
    std::complex<double> turn(const path& p, const frame_change& change) const
    {
        const double angle = (p.doppler + doppler_rate * change.frames / 2) * change.frames;
        return change.gain * std::polar(1.0, angle);
    }

    void advance(const frame_change& change, int pairs)
    {
        for (auto& p : paths) {
            const gr_complex factor(turn(p, change));
            for (int pair = 0; pair < pairs; pair++)
                p.gains[pair] *= factor;
            p.doppler += doppler_rate * change.frames + change.doppler;
            p.delay += delay_rate * change.frames + change.delay;
        }
    }
};

} // namespace gr::otfs
