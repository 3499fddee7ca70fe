// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::otfs
{

//! The periodic Hann window. Copies half a length apart sum to one.
inline float hann(int n, int length) { return 0.5 - 0.5 * std::cos(2 * M_PI * n / length); }

constexpr double hann_mean = 0.5, hann_mean_square = 0.375;
constexpr double hann_bandwidth_bins = hann_mean_square / (hann_mean * hann_mean);

} // namespace gr::otfs
