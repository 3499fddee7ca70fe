// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

//! Delay-Doppler grids in; slots with their guards out. A port for each transmit antenna.
class OTFS_API modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<modulator>;
    static sptr make(frame_format::sptr format);
};

} // namespace gr::otfs
