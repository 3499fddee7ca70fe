// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

//! The synchronizer's frames, or a modulator's bodies, in; delay-Doppler grids out, not equalized.
class OTFS_API demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<demodulator>;
    static sptr make(frame_format::sptr format, int rx_antennas = 1);
};

} // namespace gr::otfs
