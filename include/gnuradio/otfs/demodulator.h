// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Turns frames into delay-Doppler grids, without equalizing them.
 *
 * For each frame and antenna, a synchronizer's `received_length()` complex samples or a
 * modulator's `body_length()` go in, and complex grids [blocks, N, M] come out.
 */
class OTFS_API demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<demodulator>;
    static sptr make(frame_format::sptr format, int rx_antennas = 1);
};

} // namespace gr::otfs
