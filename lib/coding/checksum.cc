// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/checksum.h"

#include <gnuradio/digital/crc.h>

namespace gr::otfs
{

uint32_t crc32(const uint8_t* data, size_t size)
{
    // compute() only reads its table, so threads can share it.
    static gr::digital::crc crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true, true);
    return crc.compute(data, size);
}

void append_crc(uint8_t* data, size_t size)
{
    const uint32_t crc = crc32(data, size);
    for (int i = 0; i < crc_bytes; i++)
        data[size + i] = crc >> 8 * i;
}

bool crc_follows(const uint8_t* data, size_t size)
{
    constexpr uint32_t residue = 0x2144DF1C;
    return crc32(data, size + crc_bytes) == residue;
}

} // namespace gr::otfs
