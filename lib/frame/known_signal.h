// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "frame/frame_mapper.h"

namespace gr::otfs
{

//! The body that one antenna would send if all data were zero: its pilots in the time domain.
inline std::vector<gr_complex> known_body(const frame_format::sptr& format, int antenna)
{
    std::vector<gr_complex> body(format->body_length());
    frame_mapper(format).modulate(&format->spec().known[antenna * format->cells()], body.data());
    return body;
}

} // namespace gr::otfs
