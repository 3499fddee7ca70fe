// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "frame/pulse.h"
#include "math/gold_sequence.h"

#include <random>

namespace gr::otfs
{

//! A frame with mobile's size and rate, times `scale`: 8 gives broadband's.
inline frame_format::sptr mobile_like_format(int scale = 1)
{
    frame_spec spec;
    spec.symbol_rate *= scale;
    spec.delay_bins = 144 * scale;
    spec.doppler_bins = 16;
    spec.guard_length = 16;
    spec.max_delay_s = 3.5e-6 / scale;
    return frame_format::make(spec);
}

//! Shaped QPSK through an echo, with noise 20 dB down. The power is about 1.
inline std::vector<gr_complex> received_signal(size_t length)
{
    std::vector<float> pulse;
    for (int n = -16; n <= 16; n++)
        pulse.push_back(root_raised_cosine(n / 2.0, 0.25));
    const auto symbols = gold_symbols(1, length / 2 + 1);
    std::vector<gr_complex> samples(length);
    for (size_t n = 0; n < length; n++)
        for (size_t k = n % 2; k < pulse.size() && k <= n; k += 2)
            samples[n] += pulse[k] * symbols[(n - k) / 2];
    std::mt19937 random(1);
    std::normal_distribution<float> noise(0, 0.1f);
    for (size_t n = length - 1; n >= 3; n--)
        samples[n] = 0.8f * samples[n] + gr_complex(0, 0.6f) * samples[n - 3] +
                     gr_complex{noise(random), noise(random)};
    return samples;
}

//! Add a narrow signal 20 dB over that, whose frequency swings through 1% of the sample rate.
inline void add_narrow_signal(std::vector<gr_complex>& samples)
{
    for (size_t n = 0; n < samples.size(); n++)
        samples[n] += gr_complex(std::polar(10.0, 0.5 * n + 3 * std::sin(0.01 * n)));
}

} // namespace gr::otfs
