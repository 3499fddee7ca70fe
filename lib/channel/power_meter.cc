// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/power_meter.h"

#include <algorithm>

namespace gr::otfs
{

void power_meter::assume(double power)
{
    d_assumed = power;
    if (d_samples == 0)
        std::fill(d_readings.begin(), d_readings.end(), power);
}

void power_meter::push(const gr_complex* const* inputs, int antennas, int count)
{
    // One NaN or wild sample must not set the noise for the rest of the run.
    constexpr float wild_power = 1e12f;
    for (int n = 0; n < count;) {
        const int run = std::min(count - n, interval - d_filled);
        double energy = d_new_energy;
        unsigned samples = d_new_samples, zeros = d_zeros;
        for (const int end = n + run; n < end; n++) {
            float power = std::norm(inputs[0][n]);
            for (int antenna = 1; antenna < antennas; antenna++)
                power += std::norm(inputs[antenna][n]);
            if (power > 0 && power < wild_power) {
                energy += power;
                samples += 1 + zeros % shortest_gap;
                zeros = 0;
            } else if (zeros < shortest_gap) {
                zeros++;
            }
        }
        d_new_energy = energy;
        d_new_samples = samples;
        d_zeros = zeros;
        if ((d_filled += run) == interval)
            take_reading();
    }
}

void power_meter::take_reading()
{
    const double kept = 1 - d_new_samples / memory;
    d_energy = kept * d_energy + d_new_energy;
    d_samples = kept * d_samples + d_new_samples;
    const bool measured = d_samples > (d_assumed > 0 ? enough_samples : 0);
    d_readings.push_back(measured ? d_energy / d_samples : d_assumed);
    d_new_energy = d_new_samples = d_filled = 0;
}

double power_meter::power_before(int64_t position)
{
    for (; d_first_reading < position / interval; d_first_reading++)
        d_readings.pop_front();
    return d_readings.front();
}

} // namespace gr::otfs
