// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::otfs
{

constexpr int max_packet_bytes = 65535;

//! The first bytes of every frame: these fields in order, as one big-endian number.
struct frame_header {
    static constexpr int bytes = 8;
    static constexpr uint32_t current_version = 1;
    static constexpr uint32_t sequence_period = 1 << 20;

    uint32_t version = current_version; //!< 3 bits
    uint32_t stream = 0;                //!< 8 bits that tell transmitters apart
    uint32_t sequence = 0;              //!< 20 bits that count packets
    uint32_t length = 0;                //!< 16 bits: the whole packet's bytes
    uint32_t offset = 0;                //!< 17 bits: where this frame's bytes lie in the packet

    void write(uint8_t* frame) const
    {
        const uint64_t word = uint64_t(version) << 61 | uint64_t(stream) << 53 |
                              uint64_t(sequence) << 33 | uint64_t(length) << 17 | offset;
        for (int i = 0; i < bytes; i++)
            frame[i] = word >> (56 - 8 * i);
    }

    static frame_header read(const uint8_t* frame)
    {
        uint64_t word = 0;
        for (int i = 0; i < bytes; i++)
            word = word << 8 | frame[i];
        const auto field = [word](int low, int bits) {
            return uint32_t(word >> low) % (1 << bits);
        };
        return {field(61, 3), field(53, 8), field(33, 20), field(17, 16), field(0, 17)};
    }
};

} // namespace gr::otfs
