// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

// Pilots can stand far over the data, as lines in the spectrum or as peaks in time. The exciser and
// the blanker measure a format's own once, and raise their thresholds over them.

namespace gr::otfs
{

//! The power of the strongest line in a short-time spectrum, over the mean of that spectrum.
struct own_spectral_peaks {
    //! For Hann windows of this many symbols, which overlap by half.
    own_spectral_peaks(const frame_format::sptr& format, int window_symbols);

    float passing = 1; //!< in the mean of three windows and three bins
    float lasting = 1; //!< in the mean of a frame and three bins
};

//! The expected power of a frame through time, in cells of a few symbols.
class own_envelope
{
public:
    own_envelope(const frame_format::sptr& format, int cell_symbols);

    //! The highest mean of this many cells in a row, over the median cell.
    float peak(int cells) const;
    //! Whether the power keeps near its median, with no strong pilots and no empty guards.
    bool is_level() const { return d_level; }

private:
    std::vector<float> d_peaks; // for 1, 2, 4, ... cells
    bool d_level = true;
};

} // namespace gr::otfs
