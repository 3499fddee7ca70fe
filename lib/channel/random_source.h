// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::otfs
{

//! Seeded random numbers that are the same with every standard library.
class random_source
{
public:
    //! The streams of one seed are independent, so one impairment does not disturb another's draws.
    enum stream { noise, erasures, phase_noise, first_interferer };

    random_source(uint64_t seed, int stream);

    uint64_t bits();
    //! In [0, 1).
    double uniform() { return double(bits() >> 11) * 0x1p-53; }
    //! Complex Gaussian noise of the given power. `count` is a multiple of 16.
    void gaussian(float* re, float* im, float power, int count);

private:
    uint64_t d_state[2];
};

} // namespace gr::otfs
