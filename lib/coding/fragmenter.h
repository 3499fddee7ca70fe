// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_header.h"

#include <cstddef>
#include <vector>

namespace gr::otfs
{

//! Numbers packets and cuts them into frames.
class fragmenter
{
public:
    //! Take a packet of 1 to max_packet_bytes, for frames of `frame_bytes` with their header.
    void begin(const uint8_t* packet, size_t size, int frame_bytes);
    //! Whether the packet has frames left.
    bool pending() const { return d_header.offset < d_body.size(); }
    //! The next frame, valid until the next call.
    const uint8_t* next_frame();

private:
    bool d_started = false;
    frame_header d_header;
    std::vector<uint8_t> d_body, d_frame;
};

} // namespace gr::otfs
