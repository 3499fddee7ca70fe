// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

//! The chirp search's passes over its lags, which it takes in groups.
namespace gr::otfs::search_kernels
{

constexpr int group = 32;

//! powers[n] = |in[n]|^2, and sums[g] is their sum over group g.
void group_powers(const gr_complex* in, float* powers, float* sums, int groups);
//! sums[n] += scales[g] * in[n], for each n in group g.
void add_scaled_groups(const float* in, const float* scales, float* sums, int groups);
//! maxima[g] is the greatest value in group g.
void group_maxima(const float* in, float* maxima, int groups);

} // namespace gr::otfs::search_kernels
