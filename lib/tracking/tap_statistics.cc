// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/tap_statistics.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::otfs
{
namespace
{

//! In frames. Errors change whenever a path is found or lost, so their memory is short.
constexpr int memory[] = {16, 5, 5};
//! A second-order loop on the timing, over about 16 frames.
constexpr double timing_gain = 1.0 / 8, delay_rate_gain = 1.0 / 128;

float interpolate(const std::vector<float>& values, double position)
{
    position = std::clamp<double>(position, 0, values.size() - 1);
    const size_t below = position, above = std::min(below + 1, values.size() - 1);
    return values[below] + float(position - below) * (values[above] - values[below]);
}

} // namespace

void tap_statistics::reset(int taps)
{
    for (auto& means : d_means)
        means.assign(taps, 0);
    d_counts = {};
    d_offset = d_delay_rate = 0;
}

void tap_statistics::advance(double frames, double shift)
{
    d_offset += shift - frames * d_delay_rate;
    d_delay_rate += delay_rate_gain * d_offset;
    d_offset -= timing_gain * d_offset;
}

void tap_statistics::add(kind which, const std::vector<float>& values)
{
    d_counts[which] = std::min(d_counts[which] + 1, memory[which]);
    auto& means = d_means[which];
    for (size_t tap = 0; tap < means.size(); tap++)
        means[tap] += (interpolate(values, tap + d_offset) - means[tap]) / d_counts[which];
}

void tap_statistics::read(kind which, double frames, double shift, std::vector<float>& values) const
{
    values.resize(d_means[which].size());
    for (size_t tap = 0; tap < values.size(); tap++)
        values[tap] = interpolate(d_means[which], tap - (d_offset + shift - frames * d_delay_rate));
}

double tap_statistics::total(kind which) const
{
    return std::accumulate(d_means[which].begin(), d_means[which].end(), 0.0);
}

} // namespace gr::otfs
