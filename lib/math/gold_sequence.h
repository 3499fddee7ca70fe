// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

namespace gr::otfs
{

//! The length-31 Gold sequence c(n) of 3GPP TS 38.211 clause 5.2.1, with c_init = `seed`.
std::vector<uint8_t> gold_bits(uint32_t seed, int count);

//! Unit-power QPSK from that sequence: ((1 - 2 c(2n)) + j (1 - 2 c(2n + 1))) / sqrt(2).
std::vector<gr_complex> gold_symbols(uint32_t seed, int count);

} // namespace gr::otfs
