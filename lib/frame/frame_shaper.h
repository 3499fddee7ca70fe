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

    //! `gap` zeros end each burst. `level_db` is the RMS level against full scale.
    frame_shaper(const frame_format::sptr& format, int antenna, int gap, double level_db);

    //! Take the next frame's body_length symbols.
    void load(const gr_complex* body, mcs scheme);
    //! Samples that write() gives. The last frame of a burst has the pulse's tail and the gap.
    int length(bool ends_burst) const;
    //! Shape the loaded frame, with the tail of the one before if they share a burst.
    void write(gr_complex* out, bool ends_burst);
    //! Forget the burst in progress.
    void reset();

private:
    frame_format::sptr d_format;
    int d_gap, d_span, d_sps;
    std::vector<std::vector<gr_complex>> d_preambles; // for each MCS
    std::vector<gr_complex> d_symbols;                // the last frame's end, this frame, zeros
    std::vector<float> d_taps;                        // [sample of the symbol, d_span + 1]
    std::vector<int> d_offsets;
};

} // namespace gr::otfs
