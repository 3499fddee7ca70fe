// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/fragmenter.h"

#include "coding/checksum.h"
#include "common/require.h"

#include <algorithm>
#include <utility>

namespace gr::otfs
{

void fragmenter::begin(const uint8_t* packet, size_t size, int frame_bytes)
{
    require(size >= 1 && size <= max_packet_bytes, "a packet has 1 to ", max_packet_bytes,
            " bytes, not ", size);
    require(frame_bytes > frame_header::bytes, "a frame of ", frame_bytes, " bytes has no payload");
    // Not a random number, so that the same input always gives the same samples.
    if (!std::exchange(d_started, true))
        d_header.stream = checksum(packet, size) & 0xff;
    else
        d_header.sequence = (d_header.sequence + 1) % frame_header::sequence_period;
    d_header.length = size;
    d_header.offset = 0;
    d_frame.resize(frame_bytes);
    d_body.assign(packet, packet + size);
    // Each frame's CRC cannot show that the fragments belong together.
    if (size > d_frame.size() - frame_header::bytes) {
        d_body.resize(size + crc_bytes);
        append_crc(d_body.data(), size);
    }
}

const uint8_t* fragmenter::next_frame()
{
    const size_t count =
        std::min(d_frame.size() - frame_header::bytes, d_body.size() - d_header.offset);
    d_header.write(d_frame.data());
    const auto padding =
        std::copy_n(d_body.begin() + d_header.offset, count, d_frame.begin() + frame_header::bytes);
    std::fill(padding, d_frame.end(), 0);
    d_header.offset += count;
    return d_frame.data();
}

} // namespace gr::otfs
