// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/spur_finder.h"

#include "frame/known_signal.h"
#include "frame/preamble.h"
#include "math/sample_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::otfs
{
namespace
{

constexpr int bins = spur_finder::look_length;
constexpr double hann_bandwidth = 1.5; // bins

float hann(int n, int length) { return 0.5 - 0.5 * std::cos(2 * M_PI * n / length); }

int index_of_max(const volk::vector<float>& values)
{
    uint32_t index = 0;
    volk_32f_index_max_32u(&index, values.data(), values.size());
    return index;
}

} // namespace

own_lines::own_lines(const frame_format::sptr& format)
{
    const int length = bins / format->spec().samples_per_symbol;
    const doppler_transform transform(bins, 1);
    volk::vector<gr_complex> windowed(bins), spectrum(bins);
    for (int antenna = 0; antenna < format->spec().tx_antennas; antenna++) {
        auto known = preamble(*format, mcs(0), antenna);
        const auto body = known_body(format, antenna);
        known.insert(known.end(), body.begin(), body.end());
        const auto body_sum = std::accumulate(body.begin(), body.end(), gr_complex());
        for (int index = 0; index < mcs::count; index++) {
            const auto head = preamble(*format, mcs(index), antenna);
            const auto sum = std::accumulate(head.begin(), head.end(), body_sum);
            at_carrier = std::max<double>(at_carrier, std::norm(sum / float(known.size())));
        }
        for (size_t first = 0; first < known.size(); first += length / 4) {
            for (int n = 0; n < length; n++)
                windowed[n] = known[(first + n) % known.size()] * hann(n, length);
            transform.to_grid(windowed.data(), spectrum.data());
            for (const gr_complex value : spectrum)
                strongest = std::max(strongest, 4.0 * bins * std::norm(value) / length / length);
        }
    }
}

spur_finder::spur_finder(const own_lines& lines, int samples_per_symbol)
    : d_own_height(lines.strongest * bins / samples_per_symbol / hann_bandwidth),
      d_transform(bins, 1), d_windowed(bins), d_spectrum(bins), d_window(bins), d_height(bins),
      d_mean_height(bins, 1)
{
    for (int n = 0; n < bins; n++)
        d_window[n] = hann(n, bins);
}

//! Divide each bin by the higher of the floors on its two sides, so that a band's edge is no line.
void spur_finder::normalize_spectrum()
{
    constexpr int width = 32, groups = bins / width;
    std::array<float, groups> sums;
    for (int group = 0; group < groups; group++)
        sums[group] = sample_kernels::energy(&d_spectrum[group * width], width);
    const auto sum = [&](int group) { return sums[(group + groups) % groups]; };
    const float negligible = 1e-4f * std::accumulate(sums.begin(), sums.end(), 1e-30f) / groups;
    for (int group = 0; group < groups; group++) {
        const float floor =
            std::max(sum(group - 3) + sum(group - 2), sum(group + 2) + sum(group + 3));
        const float scale = 2 * width / (floor + negligible);
        for (int bin = group * width; bin < (group + 1) * width; bin++)
            d_height[bin] = std::norm(d_spectrum[bin]) * scale;
    }
}

std::optional<double> spur_finder::look(const gr_complex* samples)
{
    const gr_complex mean = sample_kernels::sum(samples, bins) / float(bins);
    for (int n = 0; n < bins; n++)
        d_windowed[n] = (samples[n] - mean) * d_window[n];
    d_transform.to_grid(d_windowed.data(), d_spectrum.data());
    normalize_spectrum();
    for (int bin = 0; bin < bins; bin++)
        d_mean_height[bin] += 0.25f * (d_height[bin] - d_mean_height[bin]);

    // Noise reaches this mean height in about one look in a million.
    const int peak = index_of_max(d_mean_height);
    if (!(d_mean_height[peak] > 7.5f + 2.5f * d_own_height))
        return std::nullopt;
    const auto level = [&](int bin) { return std::log(d_mean_height[(bin + bins) % bins] + 1e-9); };
    const double left = level(peak - 1), right = level(peak + 1);
    const double shift = 0.5 * (right - left) / (2 * level(peak) - left - right + 1e-9);
    std::fill(d_mean_height.begin(), d_mean_height.end(), 1);
    return std::remainder((peak + shift) / bins, 1.0);
}

} // namespace gr::otfs
