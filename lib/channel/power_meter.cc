// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/power_meter.h"

#include <algorithm>

namespace gr::otfs
{

void power_meter::push(const gr_complex* const* inputs, int antennas, int count)
{
    // One NaN or wild sample must not set the noise for the rest of the run.
    constexpr float wild_power = 1e12f;
    for (int n = 0; n < count; n++) {
        float power = 0;
        for (int antenna = 0; antenna < antennas; antenna++)
            power += std::norm(inputs[antenna][n]);
        if (power > 0 && power < wild_power) {
            d_new_energy += power;
            d_new_samples += 1 + d_zeros % shortest_gap;
            d_zeros = 0;
        } else {
            d_zeros = std::min(d_zeros + 1, shortest_gap);
        }
        if (++d_filled == interval)
            take_reading();
    }
}

void power_meter::take_reading()
{
    const double kept = 1 - d_new_samples / memory;
    d_energy = kept * d_energy + d_new_energy;
    d_samples = kept * d_samples + d_new_samples;
    d_readings.push_back(d_samples > 0 ? d_energy / d_samples : 0);
    d_new_energy = d_new_samples = d_filled = 0;
}

double power_meter::power_before(int64_t position)
{
    for (; d_first_reading < position / interval; d_first_reading++)
        d_readings.pop_front();
    return d_readings.front();
}

} // namespace gr::otfs
