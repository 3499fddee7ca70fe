// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Places data symbols and pilots on the delay-Doppler grid.
 *
 * For each frame, `data_symbols()` complex symbols go in, and complex grids [blocks, N, M] come
 * out on a port for each transmit antenna.
 */
class OTFS_API pilot_inserter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;
    static sptr make(frame_format::sptr format);
};

} // namespace gr::otfs
