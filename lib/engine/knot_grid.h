// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "engine/table.h"

namespace gr::otfs
{

//! A series is worked on in blocks of this many samples, and no knot lies inside one.
constexpr int block_size = 16;

//! Real and imaginary parts into rows of their own.
void split(const gr_complex* values, int count, float scale, float* re, float* im);

/*!
 * \brief How the engine stores signals and a channel that changes within the frame.
 *
 * A *series* has a row for each antenna, or two (real, imaginary), in time order from the first
 * symbol of the preamble. A *field* gives every tap of every antenna pair at evenly spaced knots,
 * a row for each knot, and is linear between them. Taps lie in reverse, so that one load of a
 * series meets them all. A complex field has its real parts and then its imaginary parts in a row.
 */
struct knot_grid {
    knot_grid(const frame_format& format, int rx_antennas);

    int rx, tx, taps;
    int lanes;    //!< taps, rounded up
    int received; //!< samples that the frame holds
    //! The format's largest Doppler shift and an allowance for the carrier, in cycles a symbol.
    double max_shift;
    int spacing; //!< symbols between knots, a multiple of block_size
    //! A long frame's knots are split into spans, each with Doppler basis functions of its own.
    int spans, span_knots, knots;

    int length() const { return (knots - 1) * spacing; }
    int width() const { return rx * tx * lanes; }
    int lane(int r, int t, int tap) const { return (r * tx + t + 1) * lanes - 1 - tap; }

    table series(int rows) const { return {rows, length(), lanes}; }
    table real_field() const { return {knots, width()}; }
    table complex_field() const { return {knots, 2 * width()}; }

    //! Samples [antenna, received], times `scale`, into a complex series.
    void to_series(const gr_complex* samples, float scale, table& series) const;
    //! Taps [rx, tx, tap, received] at the knots alone: [rx, tx, tap, knot].
    std::vector<gr_complex> at_knots(const gr_complex* taps) const;
    //! Taps [rx, tx, tap, knot] into a complex field.
    void to_field(const gr_complex* taps, float scale, table& field) const;
    //! A complex field to taps [rx, tx, tap, received].
    void to_taps(const table& field, float scale, gr_complex* taps) const;
};

//! Samples `first` to `end - 1` of a frame.
struct sample_range {
    int first, end;
};

//! Taps `first` to `first + count - 1`.
struct tap_range {
    int first, count;
    int end() const { return first + count; }
};

//! What is believed of the transmitted samples: a complex series and a real one.
struct soft_signal {
    explicit soft_signal(const knot_grid& grid)
        : mean(grid.series(2 * grid.tx)), variance(grid.series(grid.tx))
    {
    }
    table mean, variance;
    bool pilots_only = false; //!< whether no data cell's mean is known, even in part
};

} // namespace gr::otfs
