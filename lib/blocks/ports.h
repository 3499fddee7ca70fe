// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/otfs/frame_format.h>

#include "blocks/scheduler.h"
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

} // namespace gr::otfs
