// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

//! The frequency-domain equalizer inverts a matrix of this size at most in each bin.
constexpr int max_fft_antennas = 2;

//! A frame whose slots each begin with known rows, and which ends with such rows.
struct slot_layout {
    explicit slot_layout(const frame_format& format)
        : preamble(format.spec().preamble_length), slots(format.spec().doppler_bins),
          slot_length(format.spec().delay_bins), known_rows(format.spec().guard_length)
    {
    }

    //! `slot` may be `slots`, for the rows that close the frame.
    int known_start(int slot) const { return preamble + slot * slot_length; }
    int data_start(int slot) const { return known_start(slot) + known_rows; }
    int data_length() const { return slot_length - known_rows; }

    int preamble, slots, slot_length, known_rows;
};

} // namespace gr::otfs
