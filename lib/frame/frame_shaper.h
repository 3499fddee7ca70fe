// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "coding/mcs.h"

namespace gr::otfs
{

//! One transmit antenna's bodies to samples: it adds the preamble and shapes the pulses.
class frame_shaper
{
public:
    static constexpr double default_level_db = -14;
    static constexpr int max_gap = 1 << 24;
    //! No real or imaginary part exceeds this. Some converters wrap around at exactly 1.
    static constexpr float full_scale = 0.99f;

    //! `level_db` is the RMS level against full scale.
    frame_shaper(const frame_format::sptr& format, int antenna, double level_db);

    int frame_samples() const { return d_format->frame_length() * d_sps; }
    int tail_samples() const { return d_span * d_sps; }

    //! Begin the next frame. Returns the place for its body_length symbols.
    gr_complex* load(mcs scheme);
    //! Shape the loaded frame, over the tail of the one before. Returns the end of the output.
    gr_complex* write_frame(gr_complex* out);
    //! End the burst with the tails of its last pulses. Returns the end of the output.
    gr_complex* write_tail(gr_complex* out);
    //! Forget the burst in progress.
    void reset();

private:
    void filter(const gr_complex* symbols, int count, gr_complex* out) const;

    frame_format::sptr d_format;
    int d_span, d_sps;
    std::vector<std::vector<gr_complex>> d_preambles; // for each MCS
    std::vector<gr_complex> d_symbols;                // the last frame's end, then this frame
    std::vector<float> d_taps;                        // [sample of the symbol, d_span + 1]
    std::vector<int> d_offsets;
};

} // namespace gr::otfs
