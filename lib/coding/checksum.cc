// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/checksum.h"

#include <zlib.h>

namespace gr::otfs
{

// zlib takes several bytes a step, where gr::digital::crc takes one.
uint32_t checksum(const uint8_t* data, size_t size) { return crc32_z(0, data, size); }

void append_crc(uint8_t* data, size_t size)
{
    const uint32_t crc = checksum(data, size);
    for (int i = 0; i < crc_bytes; i++)
        data[size + i] = crc >> 8 * i;
}

bool crc_follows(const uint8_t* data, size_t size)
{
    constexpr uint32_t residue = 0x2144DF1C;
    return checksum(data, size + crc_bytes) == residue;
}

} // namespace gr::otfs
