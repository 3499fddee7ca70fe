// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/gold_sequence.h"

#include <cmath>

namespace gr::otfs
{

std::vector<uint8_t> gold_bits(uint32_t seed, int count)
{
    constexpr int warm_up = 1600;
    std::vector<uint8_t> bits(count);
    uint32_t x1 = 1, x2 = seed & 0x7fffffff;
    for (int n = -warm_up; n < count; n++) {
        if (n >= 0)
            bits[n] = (x1 ^ x2) & 1;
        x1 = x1 >> 1 | ((x1 ^ x1 >> 3) & 1) << 30;
        x2 = x2 >> 1 | ((x2 ^ x2 >> 1 ^ x2 >> 2 ^ x2 >> 3) & 1) << 30;
    }
    return bits;
}

std::vector<gr_complex> gold_symbols(uint32_t seed, int count)
{
    const auto bits = gold_bits(seed, 2 * count);
    std::vector<gr_complex> symbols(count);
    for (int n = 0; n < count; n++)
        symbols[n] = gr_complex(1 - 2 * bits[2 * n], 1 - 2 * bits[2 * n + 1]) * float(M_SQRT1_2);
    return symbols;
}

} // namespace gr::otfs
