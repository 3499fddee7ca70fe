// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::sync_kernels::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, lag_multiple / 2> wide;
constexpr hn::CappedTag<float, 1> single;

HWY_INLINE const float* parts(const gr_complex* values)
{
    return reinterpret_cast<const float*>(values);
}
HWY_INLINE float* parts(gr_complex* values) { return reinterpret_cast<float*>(values); }

//! Call step(tag, i) over [0, count), on whole vectors and then on single lanes.
template <typename Step>
HWY_INLINE void for_lanes(int count, Step step)
{
    const int lanes = hn::Lanes(wide);
    int i = 0;
    for (; i + lanes <= count; i += lanes)
        step(wide, i);
    for (; i < count; i++)
        step(single, i);
}

void weighted_sum(const gr_complex* rows, const int* offsets, const float* weights, int terms,
                  gr_complex* out, int count)
{
    const int lanes = hn::Lanes(wide), group = 8 * lanes;
    // Eight sums at once hide the latency of the multiply-add. The last group overlaps the one
    // before it, which is faster than a remainder loop.
    for (int done = 0; 2 * count >= group && done < 2 * count; done += group) {
        const int i = std::min(done, 2 * count - group);
        const auto sum_into = [&](auto... sums) HWY_ATTR {
            for (int k = 0; k < terms; k++) {
                const float* from = parts(rows + offsets[k]) + i;
                const auto weight = hn::Set(wide, weights[k]);
                ((sums = hn::MulAdd(weight, hn::LoadU(wide, from), sums), from += lanes), ...);
            }
            float* to = parts(out) + i;
            ((hn::StoreU(sums, wide, to), to += lanes), ...);
        };
        const auto zero = hn::Zero(wide);
        sum_into(zero, zero, zero, zero, zero, zero, zero, zero);
    }
    for (int i = 0; 2 * count < group && i < count; i++) {
        gr_complex sum = 0;
        for (int k = 0; k < terms; k++)
            sum += weights[k] * rows[offsets[k] + i];
        out[i] = sum;
    }
}

//! Sums of samples times the reference's real part and times its imaginary part, four vectors each.
HWY_INLINE void correlate_parts(const float* y, const gr_complex* reference, int length,
                                float* by_real, float* by_imag)
{
    const int lanes = hn::Lanes(wide);
    auto a = hn::Zero(wide), b = a, c = a, d = a, e = a, f = a, g = a, h = a;
    for (int n = 0; n < length; n++, y += 2) {
        const auto real = hn::Set(wide, reference[n].real());
        const auto imag = hn::Set(wide, reference[n].imag());
        const auto add = [&](int vector, auto& with_real, auto& with_imag) HWY_ATTR {
            const auto samples = hn::LoadU(wide, y + vector * lanes);
            with_real = hn::MulAdd(samples, real, with_real);
            with_imag = hn::MulAdd(samples, imag, with_imag);
        };
        add(0, a, e);
        add(1, b, f);
        add(2, c, g);
        add(3, d, h);
    }
    const auto store = [lanes](float* to, auto... sums)
                           HWY_ATTR { ((hn::StoreU(sums, wide, to), to += lanes), ...); };
    store(by_real, a, b, c, d);
    store(by_imag, e, f, g, h);
}

void correlate(const gr_complex* y, const gr_complex* reference, int length, gr_complex* out,
               int lags)
{
    for (int first = 0; first < lags; first += lag_multiple) {
        float by_real[2 * lag_multiple], by_imag[2 * lag_multiple];
        for (int i = 0; i < 2 * lag_multiple; i += 4 * hn::Lanes(wide))
            correlate_parts(parts(y + first) + i, reference, length, by_real + i, by_imag + i);
        for (int l = 0; l < lag_multiple; l++)
            out[first + l] = {by_real[2 * l] + by_imag[2 * l + 1],
                              by_real[2 * l + 1] - by_imag[2 * l]};
    }
}

void mix(const gr_complex* in, gr_complex* out, int count, double cycles, gr_complexd gain,
         gr_complex image)
{
    // A table covers one piece, and double precision carries the phase from piece to piece.
    constexpr int piece = 32;
    float cosines[piece], sines[piece];
    const gr_complexd step = std::polar(1.0, 2 * M_PI * cycles);
    gr_complexd turn = 1;
    for (int n = 0; n < piece; n++, turn *= step) {
        cosines[n] = turn.real();
        sines[n] = turn.imag();
    }
    for (int first = 0; first < count; first += piece, gain *= turn) {
        // The gain and the image correction make one real 2 x 2 matrix.
        const gr_complex direct(gain), mirror = -direct * image;
        const gr_complex from_real = direct + mirror, from_imag = direct - mirror;
        for_lanes(std::min(piece, count - first), [&](auto d, int n) HWY_ATTR {
            hn::Vec<decltype(d)> x, y;
            hn::LoadInterleaved2(d, parts(in + first + n), x, y);
            const auto u = hn::NegMulAdd(y, hn::Set(d, from_imag.imag()),
                                         hn::Mul(x, hn::Set(d, from_real.real())));
            const auto v = hn::MulAdd(y, hn::Set(d, from_imag.real()),
                                      hn::Mul(x, hn::Set(d, from_real.imag())));
            const auto c = hn::LoadU(d, cosines + n), s = hn::LoadU(d, sines + n);
            hn::StoreInterleaved2(hn::NegMulAdd(v, s, hn::Mul(u, c)),
                                  hn::MulAdd(u, s, hn::Mul(v, c)), d, parts(out + first + n));
        });
    }
}

void split_phases(const gr_complex* in, int count, int phases, gr_complex* rows, int stride)
{
    int done = 0;
    if (phases == 2) {
        const int lanes = hn::Lanes(wide);
        for (; done + lanes <= count; done += lanes) {
            hn::Vec<decltype(wide)> a, b, c, d;
            hn::LoadInterleaved4(wide, parts(in + 2 * done), a, b, c, d);
            hn::StoreInterleaved2(a, b, wide, parts(rows + done));
            hn::StoreInterleaved2(c, d, wide, parts(rows + stride + done));
        }
    }
    for (int phase = 0; phase < phases; phase++)
        for (int n = done; n < count; n++)
            rows[phase * stride + n] = in[n * phases + phase];
}

void add_scaled(gr_complex* sums, const gr_complex* in, gr_complex scale, int count)
{
    for_lanes(count, [=](auto d, int n) HWY_ATTR {
        hn::Vec<decltype(d)> x, y, u, v;
        hn::LoadInterleaved2(d, parts(in + n), x, y);
        hn::LoadInterleaved2(d, parts(sums + n), u, v);
        const auto c = hn::Set(d, scale.real()), s = hn::Set(d, scale.imag());
        hn::StoreInterleaved2(hn::NegMulAdd(y, s, hn::MulAdd(x, c, u)),
                              hn::MulAdd(x, s, hn::MulAdd(y, c, v)), d, parts(sums + n));
    });
}

void add_power_of_sum(float* sums, const gr_complex* a, const gr_complex* b, float scale, int count)
{
    for_lanes(count, [=](auto d, int n) HWY_ATTR {
        hn::Vec<decltype(d)> x, y, u, v;
        hn::LoadInterleaved2(d, parts(a + n), x, y);
        hn::LoadInterleaved2(d, parts(b + n), u, v);
        x = hn::Add(x, u);
        y = hn::Add(y, v);
        const auto power = hn::MulAdd(x, x, hn::Mul(y, y));
        hn::StoreU(hn::MulAdd(power, hn::Set(d, scale), hn::LoadU(d, sums + n)), d, sums + n);
    });
}

void hadamard(gr_complex* values, int rows, int columns)
{
    for (int half = columns; half < rows * columns; half *= 2)
        for (int first = 0; first < rows * columns; first += 2 * half) {
            float *upper = parts(values + first), *lower = parts(values + first + half);
            for_lanes(2 * half, [=](auto d, int i) HWY_ATTR {
                const auto a = hn::LoadU(d, upper + i), b = hn::LoadU(d, lower + i);
                hn::StoreU(hn::Add(a, b), d, upper + i);
                hn::StoreU(hn::Sub(a, b), d, lower + i);
            });
        }
}

float dot(const float* x, const float* y, int count)
{
    const int lanes = hn::Lanes(wide);
    auto a = hn::Zero(wide), b = a, c = a, d = a;
    int i = 0;
    const auto add = [&](auto& sum) HWY_ATTR {
        sum = hn::MulAdd(hn::LoadU(wide, x + i), hn::LoadU(wide, y + i), sum);
        i += lanes;
    };
    while (i + 4 * lanes <= count) {
        add(a);
        add(b);
        add(c);
        add(d);
    }
    while (i + lanes <= count)
        add(a);
    float sum = hn::GetLane(hn::SumOfLanes(wide, hn::Add(hn::Add(a, b), hn::Add(c, d))));
    for (; i < count; i++)
        sum += x[i] * y[i];
    return sum;
}

gr_complex sum(const gr_complex* in, int count)
{
    constexpr int width = 32; // floats: as many separate sums as the compiler makes vectors of
    float sums[width] = {};
    int n = 0;
    for (; n + width / 2 <= count; n += width / 2)
        for (int i = 0; i < width; i++)
            sums[i] += parts(in + n)[i];
    for (int half = width / 2; half >= 2; half /= 2)
        for (int i = 0; i < half; i++)
            sums[i] += sums[half + i];
    return std::accumulate(in + n, in + count, gr_complex(sums[0], sums[1]));
}

void copy_sane(const gr_complex* in, gr_complex* out, int count, float limit)
{
    for_lanes(2 * count, [=](auto d, int i) HWY_ATTR {
        const auto x = hn::LoadU(d, parts(in) + i);
        hn::StoreU(hn::IfThenElseZero(hn::Le(hn::Abs(x), hn::Set(d, limit)), x), d, parts(out) + i);
    });
}

void saturate(gr_complex* values, int count, float limit)
{
    for_lanes(2 * count, [=](auto d, int i) HWY_ATTR {
        const auto x = hn::LoadU(d, parts(values) + i);
        const auto held = hn::Min(hn::Max(x, hn::Set(d, -limit)), hn::Set(d, limit));
        hn::StoreU(hn::IfThenElseZero(hn::Eq(x, x), held), d, parts(values) + i);
    });
}

} // namespace gr::otfs::sync_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::sync_kernels
{

HWY_EXPORT(weighted_sum);
HWY_EXPORT(correlate);
HWY_EXPORT(mix);
HWY_EXPORT(split_phases);
HWY_EXPORT(add_scaled);
HWY_EXPORT(add_power_of_sum);
HWY_EXPORT(hadamard);
HWY_EXPORT(dot);
HWY_EXPORT(sum);
HWY_EXPORT(copy_sane);
HWY_EXPORT(saturate);

void weighted_sum(const gr_complex* rows, const int* offsets, const float* weights, int terms,
                  gr_complex* out, int count)
{
    HWY_DYNAMIC_DISPATCH(weighted_sum)(rows, offsets, weights, terms, out, count);
}

void correlate(const gr_complex* y, const gr_complex* reference, int length, gr_complex* out,
               int lags)
{
    HWY_DYNAMIC_DISPATCH(correlate)(y, reference, length, out, lags);
}

void mix(const gr_complex* in, gr_complex* out, int count, double cycles, gr_complexd gain,
         gr_complex image)
{
    HWY_DYNAMIC_DISPATCH(mix)(in, out, count, cycles, gain, image);
}

void split_phases(const gr_complex* in, int count, int phases, gr_complex* rows, int stride)
{
    HWY_DYNAMIC_DISPATCH(split_phases)(in, count, phases, rows, stride);
}

void add_scaled(gr_complex* sums, const gr_complex* in, gr_complex scale, int count)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(sums, in, scale, count);
}

void add_power_of_sum(float* sums, const gr_complex* a, const gr_complex* b, float scale, int count)
{
    HWY_DYNAMIC_DISPATCH(add_power_of_sum)(sums, a, b, scale, count);
}

void hadamard(gr_complex* values, int rows, int columns)
{
    HWY_DYNAMIC_DISPATCH(hadamard)(values, rows, columns);
}

float dot(const float* x, const float* y, int count)
{
    return HWY_DYNAMIC_DISPATCH(dot)(x, y, count);
}

gr_complex sum(const gr_complex* in, int count) { return HWY_DYNAMIC_DISPATCH(sum)(in, count); }

void copy_sane(const gr_complex* in, gr_complex* out, int count, float limit)
{
    HWY_DYNAMIC_DISPATCH(copy_sane)(in, out, count, limit);
}

void saturate(gr_complex* values, int count, float limit)
{
    HWY_DYNAMIC_DISPATCH(saturate)(values, count, limit);
}

} // namespace gr::otfs::sync_kernels
#endif
