// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

//! The sample-rate loops of the shaper and the synchronizer that VOLK lacks, or that are too
//! short for its overhead.
namespace gr::otfs::sample_kernels
{

constexpr int tap_run = 16;

/*!
 * out[i] = sum over k of weights[k] * rows[offsets[k] + i]: any real filter on polyphase rows.
 * It is faster if it is told that the terms begin with some `runs` of tap_run offsets that each
 * count up by one.
 */
void weighted_sum(const gr_complex* rows, const int* offsets, const float* weights, int terms,
                  gr_complex* out, int count, int runs = 0);

constexpr int lag_multiple = 16;

//! out[l] = sum over n of y[n + l] * conj(reference[n]). `lags` is a multiple of lag_multiple.
void correlate(const gr_complex* y, const gr_complex* reference, int length, gr_complex* out,
               int lags);

//! out[n] = (in[n] - image * conj(in[n])) * gain * exp(j 2 pi cycles n). `out` may be `in`.
void mix(const gr_complex* in, gr_complex* out, int count, double cycles, gr_complexd gain = 1,
         gr_complex image = 0);

//! rows[p * stride + n] = in[n * phases + p], for n below `count`.
void split_phases(const gr_complex* in, int count, int phases, gr_complex* rows, int stride);

//! sums[n] += scale * in[n]
void add_scaled(gr_complex* sums, const gr_complex* in, gr_complex scale, int count);

//! sums[n] += scale * |a[n] + b[n]|^2
void add_power_of_sum(float* sums, const gr_complex* a, const gr_complex* b, float scale,
                      int count);

//! correlate() with `scrambler` times each of `rows` repeated Walsh functions, into [rows, lags].
void correlate_walsh(const gr_complex* y, const gr_complex* scrambler, int length, gr_complex* out,
                     int rows, int lags);

float dot(const float* x, const float* y, int count);
gr_complex sum(const gr_complex* in, int count);

//! The real part of the sum of x[n] * conj(y[n]).
inline float real_dot(const gr_complex* x, const gr_complex* y, int count)
{
    return dot(reinterpret_cast<const float*>(x), reinterpret_cast<const float*>(y), 2 * count);
}
inline float energy(const gr_complex* in, int count) { return real_dot(in, in, count); }

//! Copy, with zero for each part that is not a number or whose magnitude is over `limit`.
void copy_sane(const gr_complex* in, gr_complex* out, int count, float limit);

//! Hold the real and imaginary parts within `limit`. What is not a number becomes zero.
void saturate(gr_complex* values, int count, float limit);

} // namespace gr::otfs::sample_kernels
