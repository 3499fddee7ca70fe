// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/preamble.h"

#include "common/require.h"
#include "math/gold_sequence.h"

#include <bitset>
#include <cmath>

namespace gr::otfs
{

gr_complex preamble_layout::rising_chirp(int n) const
{
    const double from_centre = n - chirp / 2;
    return gr_complex(std::polar(1.0, M_PI * from_centre * from_centre / chirp));
}

std::vector<gr_complex> preamble(const frame_format& format, mcs scheme, int antenna)
{
    static_assert(mcs::count <= preamble_layout::walsh_length);
    constexpr uint32_t first_seed = 0x505245;
    require(antenna >= 0 && antenna < format.spec().tx_antennas, "antenna is ", antenna,
            "; it must be from 0 to ", format.spec().tx_antennas - 1);
    const preamble_layout layout(format);
    auto symbols = gold_symbols(first_seed + antenna, layout.length);
    for (int n = 0; n < layout.field; n++)
        if (std::bitset<32>(scheme.index() & n).count() % 2)
            symbols[layout.chirp + n] *= -1;
    if (antenna >= 2) // there are only two slopes: further antennas keep the Gold sequence
        return symbols;
    for (int n = 0; n < layout.chirp; n++) {
        symbols[n] = antenna ? std::conj(layout.rising_chirp(n)) : layout.rising_chirp(n);
        symbols[layout.second_chirp_start() + n] = std::conj(symbols[n]);
    }
    return symbols;
}

} // namespace gr::otfs
