// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <optional>
#include <vector>

namespace gr::otfs
{

//! Where the synchronizer cut a frame and what it took out: its `frame_info` keys.
struct frame_reference {
    double time_s = 0;
    double carrier_offset_hz = 0;
    double carrier_phase_rad = 0;
    double level_db = 0;
    bool contiguous = false;
};

//! One frame's estimated channel: the `csi` message of docs/messages.md.
struct channel_snapshot {
    frame_reference frame;
    int rx_antennas = 1, tx_antennas = 1;
    int tap_count = 0, instants = 0;
    //! [rx antenna, tx antenna, tap, instant]; instant k is at `frame.time_s + k * step_s`.
    std::vector<gr_complex> taps;
    double step_s = 0;
    double tap_spacing_s = 0;
    double first_delay_s = 0;
    double noise_power = 0;
    std::optional<bool> crc_ok;

    int pairs() const { return rx_antennas * tx_antennas; }
};

} // namespace gr::otfs
