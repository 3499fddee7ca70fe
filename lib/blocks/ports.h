// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/otfs/frame_format.h>

#include "common/require.h"

namespace gr::otfs
{

//! One complex port for each antenna. `name` is the argument to blame for a bad count.
inline gr::io_signature::sptr antenna_ports(int antennas, const char* name = "antennas")
{
    require(antennas >= 1 && antennas <= frame_format::max_antennas, name, " is ", antennas,
            "; it must be from 1 to ", frame_format::max_antennas);
    return gr::io_signature::make(antennas, antennas, sizeof(gr_complex));
}

/*!
 * Whether an input has ended and all of it is consumed. A block that then forecasts a need of zero
 * items is called again, and can send what it still holds.
 */
inline bool input_ended(const gr::block& block)
{
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); port++) {
        const auto reader = detail->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() == 0)
            return true;
    }
    return false;
}

} // namespace gr::otfs
