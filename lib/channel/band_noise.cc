// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/band_noise.h"

#include <gnuradio/fft/window.h>

#include "channel/kernels.h"

#include <array>
#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr int half_band_taps = 4 * interpolator::length;
constexpr int batch = 256; //!< white samples drawn at a time

//! The taps that give the point halfway between two samples.
struct half_band_filter {
    std::array<float, half_band_taps> taps;
    double power_gain = 0.5; //!< the mean over the samples that pass unchanged, and these

    half_band_filter()
    {
        const auto window = fft::window::kaiser(half_band_taps, 7.5);
        for (int tap = 0; tap < half_band_taps; tap++) {
            const double angle = M_PI * (tap - (half_band_taps - 1) / 2.0);
            taps[tap] = window[tap] * std::sin(angle) / angle;
            power_gain += 0.5 * taps[tap] * taps[tap];
        }
    }

    //! Writes 2 * batch values, from batch + half_band_taps.
    void interpolate(const float* in, float* out) const
    {
        float halfway[batch] = {}, part[batch];
        for (int first = 0; first < half_band_taps; first += interpolator::length) {
            channel_kernels::delay(in + first, &taps[first], part, batch);
            for (int n = 0; n < batch; n++)
                halfway[n] += part[n];
        }
        for (int n = 0; n < batch; n++) {
            out[2 * n] = in[n + half_band_taps / 2 - 1];
            out[2 * n + 1] = halfway[n];
        }
    }
};

} // namespace

void band_noise::extend(random_source& random)
{
    static const half_band_filter filter;
    const int held = d_white.size(), first = d_doubled.size();
    d_white.resize(half_band_taps + batch);
    random.gaussian(&d_white.re[held], &d_white.im[held], 1 / filter.power_gain,
                    d_white.size() - held);
    d_doubled.resize(first + 2 * batch);
    filter.interpolate(d_white.re.data(), &d_doubled.re[first]);
    filter.interpolate(d_white.im.data(), &d_doubled.im[first]);
    d_white.drop_front(batch);
}

void band_noise::generate(gr_complex* out, int count, double width, random_source& random)
{
    if (width >= 1) {
        float re[longest_run], im[longest_run];
        random.gaussian(re, im, 1, longest_run);
        for (int n = 0; n < count; n++)
            out[n] = {re[n], im[n]};
        return;
    }
    const double step = 2 * width;
    if (d_position + count * step + interpolator::length >= d_doubled.size()) {
        const int spent = d_position;
        d_doubled.drop_front(spent);
        d_position -= spent;
        extend(random);
    }
    const auto& sinc = interpolator::instance();
    int firsts[longest_run];
    const float* kernels[longest_run];
    for (int n = 0; n < count; n++, d_position += step) {
        firsts[n] = int(d_position);
        kernels[n] = sinc.kernel(d_position - firsts[n]);
    }
    channel_kernels::resample(d_doubled.re.data(), d_doubled.im.data(), firsts, kernels, out,
                              count);
}

} // namespace gr::otfs
