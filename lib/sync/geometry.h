// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "frame/preamble.h"
#include "frame/pulse.h"
#include "math/sample_kernels.h"

namespace gr::otfs
{

/*!
 * The carrier offset up to which frames are found. A format states what its radios need in the band
 * that it was made for. The same crystals are 2.4 times as far apart at 5.8 GHz as at 2.4 GHz, so
 * the search goes that much further. At a third of the symbol rate a chirp has lost 3.5 dB in the
 * correlator, and the search ends.
 */
inline double carrier_search_hz(const frame_format& format)
{
    return std::min(2.4 * format.spec().max_carrier_offset_hz, format.spec().symbol_rate / 3);
}

//! The sizes that the synchronizer's parts share. Lengths are in symbols, frequencies in cycles a
//! symbol.
struct sync_geometry {
    //! The clocks may differ by 50 ppm; estimates are allowed a little more.
    static constexpr double max_clock_offset = 60e-6;
    //! Symbols by which a guess at a start may be off: a late path, a carrier error and rounding.
    static constexpr int timing_slack = 3;

    sync_geometry(const frame_format& format, int rx_antennas)
        : preamble(format), rx(rx_antennas), tx(format.spec().tx_antennas),
          sps(format.spec().samples_per_symbol), frame(format.frame_length()),
          taps(format.channel_taps()),
          spread(taps - frame_format::precursor_taps - frame_format::postcursor_taps),
          drift(std::ceil(max_clock_offset * frame)),
          half_span(pulse_half_span(format.spec().roll_off)), roll_off(format.spec().roll_off),
          symbol_rate(format.spec().symbol_rate),
          max_doppler(format.spec().max_doppler_hz / format.spec().symbol_rate),
          max_offset(carrier_search_hz(format) / format.spec().symbol_rate + max_doppler)
    {
        // A guess at the first path may be the last one, and the pulse's tails lie beyond both.
        const int needed = 2 * (spread + frame_format::precursor_taps + drift + timing_slack);
        lags = (needed + sample_kernels::lag_multiple - 1) / sample_kernels::lag_multiple *
               sample_kernels::lag_multiple;
    }
    //! The lag at which the first path is expected.
    int lead() const { return lags / 2; }
    //! Whether one frame shows the clock offset. In a shorter one 50 ppm is under a quarter of a
    //! symbol, and fading would pass for more drift than there is.
    bool shows_own_drift() const { return frame > 5000; }

    preamble_layout preamble;
    int rx, tx, sps, frame, taps, spread;
    int drift; //!< of the clocks over one frame
    int half_span;
    int lags; //!< at which a frame is correlated
    double roll_off, symbol_rate, max_doppler, max_offset;
};

//! Symbol-spaced samples, a row for each receive antenna.
using symbol_rows = std::vector<std::vector<gr_complex>>;

} // namespace gr::otfs
