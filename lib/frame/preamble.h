// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "coding/mcs.h"

namespace gr::otfs
{

/*!
 * \brief The parts of a preamble, in symbols: a chirp, the signal field, and the opposite chirp.
 *
 * A carrier offset moves the correlation peaks of the two chirps apart instead of lowering them, so
 * two correlators search every offset. The field lies between them, where they best give the
 * channel.
 */
struct preamble_layout {
    //! The field repeats one Walsh function of this length, under a scrambler. Index 0 is all ones.
    static constexpr int walsh_length = 32;

    explicit preamble_layout(const frame_format& format)
        : length(format.spec().preamble_length), chirp(3 * length / 8), field(length / 4)
    {
    }
    int second_chirp_start() const { return chirp + field; }
    gr_complex rising_chirp(int n) const;

    int length, chirp, field;
};

//! One transmit antenna's preamble_length symbols, each of magnitude 1. See docs/waveform.md.
std::vector<gr_complex> preamble(const frame_format& format, mcs scheme, int antenna);

} // namespace gr::otfs
