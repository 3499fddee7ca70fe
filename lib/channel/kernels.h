// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>

//! The channel's sample-rate loops. An output never depends on `count` or on its place in a call.
namespace gr::otfs::channel_kernels
{

//! out[n] = sum over j of kernel[j] * in[n + j], for one of the interpolator's kernels.
void delay(const float* in, const float* kernel, float* out, int count);

//! out[n] += in[n] * cubic(start + n)
void add_faded(const float* re, const float* im, const std::array<gr_complex, 4>& cubic, int start,
               float* out_re, float* out_im, int count);

//! out[n] = sum over j of kernels[n][j] * in[firsts[n] + j]
void resample(const float* re, const float* im, const int* firsts, const float* const* kernels,
              gr_complex* out, int count);

/*!
 * Box and Muller's transform, in place: from `re` in (0, 1] and `im` in [-pi, pi] to complex
 * Gaussian noise of the given power. `count` is a multiple of 16.
 */
void to_gaussian(float* re, float* im, float power, int count);

} // namespace gr::otfs::channel_kernels
