// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "tracking/channel_snapshot.h"

#include <array>

namespace gr::otfs
{

//! [rx antenna, tx antenna], packed from the front.
using pair_gains = std::array<gr_complex, frame_format::max_antennas * frame_format::max_antennas>;

//! Adds `gain * exp(j 2 pi doppler_hz (t - time_s)) * raised_cosine(tap's delay - delay_s)`.
struct tracked_path {
    double delay_s;    //!< on the axis where tap 0 has the snapshot's `first_delay_s`
    double doppler_hz; //!< what is left after the frame's `carrier_offset_hz`
    pair_gains gains;
    double delay_variance_s2, doppler_variance_hz2;
    double gain_variance; //!< of one pair
};

//! What the tracker knows of one frame. Reuse one, and it stops allocating.
struct channel_prediction {
    //! Empty when paths would explain under half of the power. `taps` is then zero.
    std::vector<tracked_path> paths;
    //! [rx antenna, tx antenna, tap, instant]
    std::vector<gr_complex> taps;
    /*!
     * For each tap, the mean of |true - predicted|^2 over instants and pairs. It is measured on
     * earlier predictions that reached as far, so the snapshots' own error is in it too. It errs
     * high.
     */
    std::vector<float> error_variance;
    //! For each tap, its mean power over recent frames. With no paths, `error_variance` equals it.
    std::vector<float> tap_power;
    //! The middle of the received spectrum, the frame's own `carrier_offset_hz` included.
    double carrier_offset_hz = 0;
    double carrier_drift_hz_per_s = 0;
};

} // namespace gr::otfs
