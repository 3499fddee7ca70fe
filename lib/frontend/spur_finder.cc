// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/spur_finder.h"

#include "frame/known_signal.h"
#include "frame/preamble.h"
#include "frontend/hann.h"
#include "frontend/kernels.h"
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
// A spur's height is its power over the floor beside it, averaged over looks with this weight on
// the newest. Noise reaches `spur_height` in about one look in a million.
constexpr float newest_look_share = 0.25f, spur_height = 7.5f;
// A peak of fading can lift one of the signal's own lines this far over its mean height.
constexpr float own_line_margin = 2.5f;
// The window's sidelobes are 48 dB down from the fourth bin on. A peak whose skirts there stand
// over the floor, and are not 30 dB down, is a modulated signal: no one tone can cancel it.
constexpr int first_skirt_bin = 4, skirt_bins = 8;
constexpr float floor_height = 3, line_skirt_share = 1e-3f;
constexpr int floor_group_bins = 32; // enough to average, yet narrow beside a notch of the fading
constexpr int most_peaks_tried = 4;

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
                strongest =
                    std::max(strongest, bins * std::norm(value) / std::pow(hann_mean * length, 2));
        }
    }
}

spur_finder::spur_finder(const own_lines& lines, int samples_per_symbol)
    : d_own_height(lines.strongest * bins / samples_per_symbol / hann_bandwidth_bins),
      d_transform(bins, 1), d_windowed(bins), d_spectrum(bins), d_window(bins), d_height(bins),
      d_mean_height(bins, 1)
{
    for (int n = 0; n < bins; n++)
        d_window[n] = hann(n, bins);
}

//! Divide each bin by the higher of the floors on its two sides, so that a band's edge is no line.
void spur_finder::normalize_spectrum()
{
    constexpr int width = floor_group_bins, groups = bins / width;
    std::array<float, groups> sums;
    frontend_kernels::cell_energies(d_spectrum.data(), width, sums.data(), groups);
    volk_32fc_magnitude_squared_32f(d_height.data(), d_spectrum.data(), bins);
    const auto sum = [&](int group) { return sums[(group + groups) % groups]; };
    // A bin 40 dB under the mean holds leakage and rounding, whose ripples are no spurs.
    constexpr float negligible_share = 1e-4f;
    const float negligible =
        negligible_share * std::accumulate(sums.begin(), sums.end(), 1e-30f) / groups;
    for (int group = 0; group < groups; group++) {
        // The nearest group on each side is left out, since a strong line leaks into it.
        const float floor =
            std::max(sum(group - 3) + sum(group - 2), sum(group + 2) + sum(group + 3));
        const float scale = 2 * width / (floor + negligible);
        for (int bin = group * width; bin < (group + 1) * width; bin++)
            d_height[bin] *= scale;
    }
}

std::optional<double> spur_finder::look(const gr_complex* samples)
{
    const gr_complex mean = sample_kernels::sum(samples, bins) / float(bins);
    std::transform(samples, samples + bins, d_spectrum.begin(),
                   [mean](gr_complex x) { return x - mean; });
    volk_32fc_32f_multiply_32fc(d_windowed.data(), d_spectrum.data(), d_window.data(), bins);
    d_transform.to_grid(d_windowed.data(), d_spectrum.data());
    normalize_spectrum();
    for (int bin = 0; bin < bins; bin++)
        d_mean_height[bin] += newest_look_share * (d_height[bin] - d_mean_height[bin]);

    for (int tried = 0; tried < most_peaks_tried; tried++) {
        const int peak = index_of_max(d_mean_height);
        if (!(d_mean_height[peak] > spur_height + own_line_margin * d_own_height))
            break;
        if (is_line(peak)) {
            const double cycles = interpolate(peak);
            std::fill(d_mean_height.begin(), d_mean_height.end(), 1);
            return cycles;
        }
        for (int bin = peak - floor_group_bins; bin <= peak + floor_group_bins; bin++)
            mean_height(bin) = 1;
    }
    return std::nullopt;
}

bool spur_finder::is_line(int peak)
{
    // The median, since another spur may lie in the skirts.
    std::array<float, 2 * skirt_bins> skirts;
    for (int i = 0; i < skirt_bins; i++) {
        skirts[2 * i] = mean_height(peak - first_skirt_bin - i);
        skirts[2 * i + 1] = mean_height(peak + first_skirt_bin + i);
    }
    std::nth_element(skirts.begin(), skirts.begin() + skirt_bins, skirts.end());
    return skirts[skirt_bins] < floor_height + line_skirt_share * mean_height(peak);
}

//! The top of a parabola through the logarithms of three bins, in cycles a sample.
double spur_finder::interpolate(int peak)
{
    constexpr double tiny = 1e-9; // keeps an empty bin and a flat top finite
    const auto level = [&](int bin) { return std::log(mean_height(bin) + tiny); };
    const double left = level(peak - 1), right = level(peak + 1);
    const double shift = 0.5 * (right - left) / (2 * level(peak) - left - right + tiny);
    return std::remainder((peak + shift) / bins, 1.0);
}

} // namespace gr::otfs
