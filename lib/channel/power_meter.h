// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <deque>

namespace gr::otfs
{

/*!
 * \brief The mean power of a transmitter while it is on, summed over its antennas.
 *
 * A long run of zeros is a gap between bursts, and the reading holds through it. A short run is a
 * guard, and counts. Readings fall on a fixed grid, so they do not depend on how the input is cut.
 */
class power_meter
{
public:
    //! Read `power` until enough signal has come to measure, and not 0 until the first.
    void assume(double power);
    void push(const gr_complex* const* inputs, int antennas, int count);
    //! The reading from the samples ahead of `position`, which must not go back. 0 until a signal.
    double power_before(int64_t position);

private:
    static constexpr int interval = 64;
    static constexpr int shortest_gap = 256;
    //! Samples of signal that a reading remembers, so that it follows a change of amplitude.
    static constexpr double memory = 1 << 18;

    //! Samples of signal that give its power to about 0.1 dB.
    static constexpr double enough_samples = 4096;

    void take_reading();

    std::deque<double> d_readings{0.0};
    int64_t d_first_reading = 0;
    double d_assumed = 0;
    double d_energy = 0, d_samples = 0, d_new_energy = 0;
    int d_new_samples = 0, d_zeros = shortest_gap, d_filled = 0;
};

} // namespace gr::otfs
