// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/sample_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "math/sample_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::sample_kernels::HWY_NAMESPACE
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

/*!
 * The product of interleaved complex values and a real 2 x 2 matrix: `straight` holds its diagonal
 * and `across` the rest. The portable target has a single lane, and takes the plain loops instead.
 */
#if HWY_TARGET != HWY_SCALAR
using vector = hn::Vec<decltype(wide)>;
HWY_INLINE vector transform(vector x, vector straight, vector across)
{
    return hn::MulAdd(x, straight, hn::Mul(hn::Reverse2(wide, x), across));
}
HWY_INLINE vector pairs_of(float even, float odd)
{
    return hn::OddEven(hn::Set(wide, odd), hn::Set(wide, even));
}
#endif

void weighted_sum(const gr_complex* rows, const int* offsets, const float* weights, int terms,
                  gr_complex* out, int count, int runs)
{
    const int lanes = hn::Lanes(wide), group = 8 * lanes;
    // Eight sums at once hide the latency of the multiply-add. The last group overlaps the one
    // before it, which is faster than a remainder loop.
    for (int done = 0; 2 * count >= group && done < 2 * count; done += group) {
        const int i = std::min(done, 2 * count - group);
        const auto sum_into = [&](auto... sums) HWY_ATTR {
            // In a run, taps a whole vector apart meet the same vectors, so 11 loads feed 32
            // products.
            const int apart = lanes / 2, shared = apart ? runs * tap_run : 0;
            for (int block = 0; block < shared; block += 4 * apart)
                for (int k = block; k < block + apart; k++) {
                    const float* from = parts(rows + offsets[k]) + i;
                    const auto next = [&]() HWY_ATTR {
                        return hn::LoadU(wide, std::exchange(from, from + lanes));
                    };
                    const auto w0 = hn::Set(wide, weights[k]),
                               w1 = hn::Set(wide, weights[k + apart]),
                               w2 = hn::Set(wide, weights[k + 2 * apart]),
                               w3 = hn::Set(wide, weights[k + 3 * apart]);
                    auto x0 = next(), x1 = next(), x2 = next();
                    const auto add = [&](auto& sum) HWY_ATTR {
                        sum = hn::MulAdd(w0, x0, sum);
                        x0 = x1, x1 = x2, x2 = next();
                        sum = hn::MulAdd(w3, x2, hn::MulAdd(w2, x1, hn::MulAdd(w1, x0, sum)));
                    };
                    (add(sums), ...);
                }
            for (int k = shared; k < terms; k++) {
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
    constexpr int piece = 128;
    gr_complex cosines[piece], sines[piece]; // as (cos, cos) and (-sin, sin)
    cosines[0] = {1, 1};
    gr_complexd turn = std::polar(1.0, 2 * M_PI * cycles);
    // Doubling the known part keeps the chain of products short.
    for (int known = 1; known < piece; known *= 2, turn *= turn) {
        const float cosine = turn.real(), sine = turn.imag();
        const float *c = parts(cosines), *s = parts(sines);
        for (int n = 0; n < known; n++) {
            cosines[known + n] = {cosine * c[2 * n] + sine * s[2 * n],
                                  cosine * c[2 * n + 1] - sine * s[2 * n + 1]};
            sines[known + n] = {cosine * s[2 * n] - sine * c[2 * n],
                                cosine * s[2 * n + 1] + sine * c[2 * n + 1]};
        }
    }
    for (int first = 0; first < count; first += piece, gain *= turn) {
        const gr_complex direct(gain), mirror = -direct * image;
        const int length = std::min(piece, count - first);
        int n = 0;
#if HWY_TARGET != HWY_SCALAR
        const auto straight =
            pairs_of(direct.real() + mirror.real(), direct.real() - mirror.real());
        const auto across = pairs_of(mirror.imag() - direct.imag(), mirror.imag() + direct.imag());
        for (const int half = hn::Lanes(wide) / 2; n + half <= length; n += half) {
            const auto x = transform(hn::LoadU(wide, parts(in + first + n)), straight, across);
            hn::StoreU(transform(x, hn::LoadU(wide, parts(cosines + n)),
                                 hn::LoadU(wide, parts(sines + n))),
                       wide, parts(out + first + n));
        }
#endif
        for (; n < length; n++)
            out[first + n] = (direct * in[first + n] + mirror * conj(in[first + n])) *
                             gr_complex(cosines[n].real(), sines[n].imag());
    }
}

void split_phases(const gr_complex* in, int count, int phases, gr_complex* rows, int stride)
{
    int done = 0;
    if (phases == 2) {
        const hn::CappedTag<uint64_t, lag_multiple / 4> whole; // a complex value to a lane
        for (const int lanes = hn::Lanes(whole); done + lanes <= count; done += lanes) {
            hn::Vec<decltype(whole)> even, odd;
            hn::LoadInterleaved2(whole, reinterpret_cast<const uint64_t*>(in + 2 * done), even,
                                 odd);
            hn::StoreU(even, whole, reinterpret_cast<uint64_t*>(rows + done));
            hn::StoreU(odd, whole, reinterpret_cast<uint64_t*>(rows + stride + done));
        }
    }
    for (int phase = 0; phase < phases; phase++)
        for (int n = done; n < count; n++)
            rows[phase * stride + n] = in[n * phases + phase];
}

HWY_INLINE void accumulate(gr_complex* sums, const gr_complex* in, gr_complex scale, int count)
{
    int n = 0;
#if HWY_TARGET != HWY_SCALAR
    const auto straight = hn::Set(wide, scale.real()),
               across = pairs_of(-scale.imag(), scale.imag());
    for (const int half = hn::Lanes(wide) / 2; n + half <= count; n += half) {
        const auto product = transform(hn::LoadU(wide, parts(in + n)), straight, across);
        hn::StoreU(hn::Add(product, hn::LoadU(wide, parts(sums + n))), wide, parts(sums + n));
    }
#endif
    for (; n < count; n++)
        sums[n] += scale * in[n];
}

void add_scaled(gr_complex* sums, const gr_complex* in, gr_complex scale, int count)
{
    accumulate(sums, in, scale, count);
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

//! Descramble, fold onto one Walsh function's length, and take the fast Hadamard transform.
void correlate_walsh(const gr_complex* y, const gr_complex* scrambler, int length, gr_complex* out,
                     int rows, int lags)
{
    std::fill_n(parts(out), 2 * rows * lags, 0.0f);
    for (int n = 0; n < length; n++)
        accumulate(out + (n & (rows - 1)) * lags, y + n, conj(scrambler[n]), lags);
    for (int half = lags; half < rows * lags; half *= 2)
        for (int first = 0; first < rows * lags; first += 2 * half) {
            float *upper = parts(out + first), *lower = parts(out + first + half);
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

} // namespace gr::otfs::sample_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::sample_kernels
{

HWY_EXPORT(weighted_sum);
HWY_EXPORT(correlate);
HWY_EXPORT(mix);
HWY_EXPORT(split_phases);
HWY_EXPORT(add_scaled);
HWY_EXPORT(add_power_of_sum);
HWY_EXPORT(correlate_walsh);
HWY_EXPORT(dot);
HWY_EXPORT(sum);
HWY_EXPORT(copy_sane);
HWY_EXPORT(saturate);

void weighted_sum(const gr_complex* rows, const int* offsets, const float* weights, int terms,
                  gr_complex* out, int count, int runs)
{
    HWY_DYNAMIC_DISPATCH(weighted_sum)(rows, offsets, weights, terms, out, count, runs);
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

void correlate_walsh(const gr_complex* y, const gr_complex* scrambler, int length, gr_complex* out,
                     int rows, int lags)
{
    HWY_DYNAMIC_DISPATCH(correlate_walsh)(y, scrambler, length, out, rows, lags);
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

} // namespace gr::otfs::sample_kernels
#endif
