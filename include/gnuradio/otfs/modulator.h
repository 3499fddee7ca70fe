// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Turns delay-Doppler grids into slots with their guards.
 *
 * For each frame and transmit antenna, complex grids [blocks, N, M] go in, and
 * `body_length()` complex samples at the symbol rate come out.
 */
class OTFS_API modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<modulator>;
    static sptr make(frame_format::sptr format);
};

} // namespace gr::otfs
