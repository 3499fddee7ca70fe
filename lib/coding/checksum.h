// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::otfs
{

constexpr int crc_bytes = 4;

//! The CRC-32 of Ethernet and zlib.
uint32_t checksum(const uint8_t* data, size_t size);
//! Write the CRC of `size` bytes behind them, least significant byte first.
void append_crc(uint8_t* data, size_t size);
//! Whether `size` bytes are followed by their CRC.
bool crc_follows(const uint8_t* data, size_t size);

} // namespace gr::otfs
