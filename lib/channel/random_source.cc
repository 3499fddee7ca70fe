// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/random_source.h"

#include <gnuradio/xoroshiro128p.h>

#include "channel/kernels.h"

#include <cmath>

namespace gr::otfs
{

random_source::random_source(uint64_t seed, int stream)
{
    xoroshiro128p_seed(d_state, seed);
    for (int jump = 0; jump < stream; jump++)
        xoroshiro128p_jump(d_state);
}

uint64_t random_source::bits() { return xoroshiro128p_next(d_state); }

void random_source::gaussian(float* re, float* im, float power, int count)
{
    for (int n = 0; n < count; n++) {
        // 40 bits for the radius reach 7.5 standard deviations.
        const uint64_t drawn = bits();
        re[n] = float(int64_t(drawn >> 24) + 1) * 0x1p-40f;
        im[n] = float(int(drawn & 0xffffff) - 0x800000) * float(M_PI * 0x1p-23);
    }
    channel_kernels::to_gaussian(re, im, power, count);
}

} // namespace gr::otfs
