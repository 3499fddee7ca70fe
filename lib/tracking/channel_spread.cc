// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/channel_spread.h"

#include "math/doppler_spread.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

channel_spread::channel_spread(const channel_snapshot& channel)
{
    double power = 0, first = 0, second = 0;
    std::complex<double> lagged = 0;
    for (int row = 0; row < channel.pairs() * channel.tap_count; row++) {
        const gr_complex* tap = &channel.taps[row * channel.instants];
        float own = 0;
        gr_complex turn = 0;
        for (int k = 1; k < channel.instants; k++) {
            own += (std::norm(tap[k]) + std::norm(tap[k - 1])) / 2;
            turn += tap[k] * std::conj(tap[k - 1]);
        }
        const int delay = row % channel.tap_count;
        power += own;
        first += own * delay;
        second += own * delay * delay;
        lagged += turn;
    }
    if (!(power > 0))
        return;
    const double mean = first / power;
    delay_s = std::sqrt(std::max(second / power - mean * mean, 0.0)) * channel.tap_spacing_s;
    doppler_hz = rms_doppler_spread(std::abs(lagged) / power, channel.step_s);
}

} // namespace gr::otfs
