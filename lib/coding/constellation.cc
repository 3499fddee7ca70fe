// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/constellation.h"

#include "common/require.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/constellation.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#ifndef OTFS_CONSTELLATION_LEVELS
#define OTFS_CONSTELLATION_LEVELS
namespace gr::otfs
{
namespace
{

//! The odd integer that one axis takes for a label of `bits` bits.
constexpr int axis_level(int bits, int label)
{
    int level = 0;
    for (int bit = 0; bit < bits; bit++)
        level = (label >> bit & 1 ? -1 : 1) * ((1 << bit) - level);
    return level;
}

//! What scales those integers to unit energy.
float level_scale(int axis_bits) { return std::sqrt(1.5f / ((1 << 2 * axis_bits) - 1)); }

} // namespace
} // namespace gr::otfs
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;
constexpr int max_lanes = 16;
constexpr hn::CappedTag<float, max_lanes> d;
using vec = hn::Vec<decltype(d)>;

HWY_INLINE vec bounded(vec x, float limit)
{
    return hn::IfThenZeroElse(hn::IsNaN(x), hn::Clamp(x, hn::Set(d, -limit), hn::Set(d, limit)));
}

//! log(exp(a) + exp(b)), with ln 2 (1 - x / 10.65)^8 for log(1 + exp(-x)): within 0.005.
HWY_INLINE vec log_add(vec a, vec b)
{
    vec t = hn::NegMulAdd(hn::AbsDiff(a, b), hn::Set(d, 1 / 10.65f), hn::Set(d, 1));
    t = hn::ZeroIfNegative(t);
    t = hn::Mul(t, t);
    t = hn::Mul(t, t);
    return hn::MulAdd(hn::Mul(t, t), hn::Set(d, M_LN2), hn::Max(a, b));
}

//! The log likelihood of the labels whose bit `Bit` is `Value`. Level k has k slope - k^2 curve.
template <int Bits, int Bit, int Value, int Depth = 0, int Label = 0>
HWY_INLINE vec log_likelihood(vec slope, vec curve)
{
    if constexpr (Depth == Bits) {
        constexpr float k = axis_level(Bits, Label);
        return hn::MulSub(hn::Set(d, k), slope, hn::Mul(hn::Set(d, k * k), curve));
    } else if constexpr (Depth == Bit) {
        return log_likelihood<Bits, Bit, Value, Depth + 1, 2 * Label + Value>(slope, curve);
    } else {
        return log_add(log_likelihood<Bits, Bit, Value, Depth + 1, 2 * Label>(slope, curve),
                       log_likelihood<Bits, Bit, Value, Depth + 1, 2 * Label + 1>(slope, curve));
    }
}

template <int Bits, int Bit>
HWY_INLINE vec axis_llr(vec slope, vec curve)
{
    if constexpr (Bits == 1)
        return bounded(hn::Mul(slope, hn::Set(d, -2)), 1e6f);
    else
        return bounded(hn::Sub(log_likelihood<Bits, Bit, 1>(slope, curve),
                               log_likelihood<Bits, Bit, 0>(slope, curve)),
                       1e6f);
}

//! Each axis's slope, and the curve, of one vector of symbols' log likelihoods.
HWY_INLINE void load_likelihood(int axis_bits, const float* y, const float* variance, vec& re,
                                vec& im, vec& curve)
{
    const float scale = level_scale(axis_bits);
    const vec noise = hn::LoadU(d, variance), floor = hn::Set(d, 1e-12f);
    const vec precision =
        hn::Div(hn::Set(d, 1), hn::IfThenElse(hn::Lt(noise, floor), floor, noise));
    const vec gain = hn::Mul(precision, hn::Set(d, 2 * scale));
    curve = hn::Mul(precision, hn::Set(d, scale * scale));
    hn::LoadInterleaved2(d, y, re, im);
    re = hn::Mul(re, gain);
    im = hn::Mul(im, gain);
}

//! One vector of symbols.
template <int Bits>
HWY_INLINE void demap_lanes(const float* y, const float* variance, float* llr)
{
    vec re, im, curve;
    load_likelihood((Bits + 1) / 2, y, variance, re, im, curve);
    if constexpr (Bits == 1) {
        hn::StoreU(axis_llr<1, 0>(hn::Add(re, im), curve), d, llr);
    } else if constexpr (Bits == 2) {
        hn::StoreInterleaved2(axis_llr<1, 0>(re, curve), axis_llr<1, 0>(im, curve), d, llr);
    } else if constexpr (Bits == 4) {
        hn::StoreInterleaved4(axis_llr<2, 0>(re, curve), axis_llr<2, 0>(im, curve),
                              axis_llr<2, 1>(re, curve), axis_llr<2, 1>(im, curve), d, llr);
    } else {
        float pairs[3][2 * max_lanes];
        hn::StoreInterleaved2(axis_llr<3, 0>(re, curve), axis_llr<3, 0>(im, curve), d, pairs[0]);
        hn::StoreInterleaved2(axis_llr<3, 1>(re, curve), axis_llr<3, 1>(im, curve), d, pairs[1]);
        hn::StoreInterleaved2(axis_llr<3, 2>(re, curve), axis_llr<3, 2>(im, curve), d, pairs[2]);
        for (size_t lane = 0; lane < hn::Lanes(d); lane++)
            for (int bit = 0; bit < 3; bit++)
                std::memcpy(llr + 6 * lane + 2 * bit, pairs[bit] + 2 * lane, 2 * sizeof(float));
    }
}

template <int Bits>
void demap_all(const float* y, const float* variance, int n, float* llr)
{
    const int lanes = hn::Lanes(d);
    for (int i = 0; i < n; i += lanes) {
        if (i + lanes <= n) {
            demap_lanes<Bits>(y + 2 * i, variance + i, llr + Bits * i);
            continue;
        }
        float last_y[2 * max_lanes] = {}, last_variance[max_lanes] = {}, last[Bits * max_lanes];
        std::copy(y + 2 * i, y + 2 * n, last_y);
        std::copy(variance + i, variance + n, last_variance);
        demap_lanes<Bits>(last_y, last_variance, last);
        std::copy_n(last, Bits * (n - i), llr + Bits * i);
    }
}

//! exp(-x) for x from 0 to 80, to 3e-6 of its value, in a third of the steps of Highway's Exp().
HWY_INLINE vec decay(vec x)
{
    const hn::RebindToUnsigned<decltype(d)> du;
    const vec power = hn::Mul(x, hn::Set(d, -M_LOG2E)), rounder = hn::Set(d, 3 << 22);
    const vec whole = hn::Add(power, rounder), rest = hn::Sub(power, hn::Sub(whole, rounder));
    vec series = hn::Set(d, 1.3333558e-3f);
    for (const float term : {9.6181291e-3f, 5.5504109e-2f, 0.24022651f, 0.69314718f, 1.f})
        series = hn::MulAdd(series, rest, hn::Set(d, term));
    const auto exponent = hn::ShiftLeft<23>(hn::BitCast(du, whole));
    return hn::BitCast(d, hn::Add(hn::BitCast(du, series), exponent));
}

/*!
 * The moments of axis_level()'s step, level = sign (offset - level). The variance is a sum of
 * positive terms, so it keeps its relative precision when the bits are nearly certain.
 */
HWY_INLINE void fold_bit(vec llr, float offset, vec& mean, vec& variance)
{
    llr = bounded(llr, 40);
    const vec one = hn::Set(d, 1), odds = decay(hn::Abs(llr));
    const vec likelier = hn::Div(one, hn::Add(one, odds)), rarer = hn::Mul(odds, likelier);
    const vec size = hn::Sub(hn::Set(d, offset), mean), twice = hn::Add(size, size);
    mean = hn::Mul(hn::CopySign(hn::Sub(likelier, rarer), hn::Neg(llr)), size);
    variance = hn::MulAdd(hn::Mul(likelier, rarer), hn::Mul(twice, twice), variance);
}

HWY_INLINE void store_moments(int axis_bits, vec re, vec im, vec spread, float* mean,
                              float* variance)
{
    const vec scale = hn::Set(d, level_scale(axis_bits));
    hn::StoreInterleaved2(hn::Mul(re, scale), hn::Mul(im, scale), d, mean);
    hn::StoreU(hn::Mul(spread, hn::Mul(scale, scale)), d, variance);
}

//! The LLRs of one vector of symbols' `bit` on each axis.
template <int Bits>
HWY_INLINE void load_axis_bit(const float* llr, int bit, vec& re, vec& im)
{
    float pairs[2 * max_lanes];
    for (size_t lane = 0; Bits > 2 && lane < hn::Lanes(d); lane++)
        std::memcpy(pairs + 2 * lane, llr + 2 * bit + Bits * lane, 2 * sizeof(float));
    hn::LoadInterleaved2(d, Bits > 2 ? pairs : llr, re, im);
}

template <int Bits>
HWY_INLINE void soft_lanes(const float* llr, float* mean, float* variance)
{
    constexpr int axis_bits = (Bits + 1) / 2;
    vec re = hn::Zero(d), im = re, spread = re;
    if constexpr (Bits == 1) {
        fold_bit(hn::LoadU(d, llr), 1, re, spread);
        im = re;
        spread = hn::Add(spread, spread);
    } else {
        for (int step = 0; step < axis_bits; step++) {
            vec re_llr, im_llr;
            load_axis_bit<Bits>(llr, axis_bits - 1 - step, re_llr, im_llr);
            fold_bit(re_llr, 1 << step, re, spread);
            fold_bit(im_llr, 1 << step, im, spread);
        }
    }
    store_moments(axis_bits, re, im, spread, mean, variance);
}

template <int Bits>
void soft_all(const float* llr, int n, float* mean, float* variance)
{
    const int lanes = hn::Lanes(d);
    for (int i = 0; i < n; i += lanes) {
        if (i + lanes <= n) {
            soft_lanes<Bits>(llr + Bits * i, mean + 2 * i, variance + i);
            continue;
        }
        float last[Bits * max_lanes] = {}, last_mean[2 * max_lanes], last_variance[max_lanes];
        std::copy(llr + Bits * i, llr + Bits * n, last);
        soft_lanes<Bits>(last, last_mean, last_variance);
        std::copy_n(last_mean, 2 * (n - i), mean + 2 * i);
        std::copy_n(last_variance, n - i, variance + i);
    }
}

//! One axis's mean level, with its variance added to `spread`. `slope` and `curve` are demap's.
template <int Bits>
HWY_INLINE vec axis_moments(vec slope, vec curve, const vec* prior, vec& spread)
{
    constexpr int levels = 1 << Bits;
    vec weights[levels], best = hn::Set(d, -1e30f), total = hn::Zero(d), mean = total,
                         square = total;
    for (int label = 0; label < levels; label++) {
        const float k = axis_level(Bits, label);
        vec score = hn::MulSub(hn::Set(d, k), slope, hn::Mul(hn::Set(d, k * k), curve));
        for (int bit = 0; bit < Bits; bit++)
            if (label >> (Bits - 1 - bit) & 1)
                score = hn::Add(score, prior[bit]);
        best = hn::Max(best, weights[label] = bounded(score, 1e6f));
    }
    for (int label = 0; label < levels; label++) {
        weights[label] = decay(hn::Min(hn::Sub(best, weights[label]), hn::Set(d, 40)));
        total = hn::Add(total, weights[label]);
        mean = hn::MulAdd(weights[label], hn::Set(d, axis_level(Bits, label)), mean);
    }
    mean = hn::Div(mean, total);
    for (int label = 0; label < levels; label++) {
        const vec distance = hn::Sub(hn::Set(d, axis_level(Bits, label)), mean);
        square = hn::MulAdd(weights[label], hn::Mul(distance, distance), square);
    }
    spread = hn::Add(spread, hn::Div(square, total));
    return mean;
}

template <int Bits>
HWY_INLINE void posterior_lanes(const float* y, const float* noise, const float* llr, float* mean,
                                float* variance)
{
    constexpr int axis_bits = (Bits + 1) / 2;
    vec re, im, curve, re_prior[axis_bits], im_prior[axis_bits], spread = hn::Zero(d);
    load_likelihood(axis_bits, y, noise, re, im, curve);
    if constexpr (Bits == 1) {
        re_prior[0] = hn::LoadU(d, llr);
        im = re = axis_moments<1>(hn::Add(re, im), curve, re_prior, spread);
        spread = hn::Add(spread, spread);
    } else {
        for (int bit = 0; bit < axis_bits; bit++)
            load_axis_bit<Bits>(llr, bit, re_prior[bit], im_prior[bit]);
        re = axis_moments<axis_bits>(re, curve, re_prior, spread);
        im = axis_moments<axis_bits>(im, curve, im_prior, spread);
    }
    store_moments(axis_bits, re, im, spread, mean, variance);
}

template <int Bits>
void posterior_all(const float* y, const float* noise, const float* llr, int n, float* mean,
                   float* variance)
{
    const int lanes = hn::Lanes(d);
    int i = 0;
    for (; i + lanes <= n; i += lanes)
        posterior_lanes<Bits>(y + 2 * i, noise + i, llr + Bits * i, mean + 2 * i, variance + i);
    float last_y[2 * max_lanes] = {}, last_noise[max_lanes] = {}, last[Bits * max_lanes] = {};
    std::copy(y + 2 * i, y + 2 * n, last_y);
    std::copy(noise + i, noise + n, last_noise);
    std::copy(llr + Bits * i, llr + Bits * n, last);
    posterior_lanes<Bits>(last_y, last_noise, last, last_y, last_noise);
    std::copy_n(last_y, 2 * (n - i), mean + 2 * i);
    std::copy_n(last_noise, n - i, variance + i);
}

} // namespace

void posterior_kernel(int modulation, const float* y, const float* noise, const float* llr, int n,
                      float* mean, float* variance)
{
    constexpr std::array kernels{posterior_all<1>, posterior_all<2>, posterior_all<4>,
                                 posterior_all<6>};
    kernels[modulation](y, noise, llr, n, mean, variance);
}

void demap_kernel(int modulation, const float* y, const float* variance, int n, float* llr)
{
    constexpr std::array kernels{demap_all<1>, demap_all<2>, demap_all<4>, demap_all<6>};
    kernels[modulation](y, variance, n, llr);
}

void soft_kernel(int modulation, const float* llr, int n, float* mean, float* variance)
{
    constexpr std::array kernels{soft_all<1>, soft_all<2>, soft_all<4>, soft_all<6>};
    kernels[modulation](llr, n, mean, variance);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{
namespace
{

int modulation_index(int bits)
{
    require(bits == 1 || bits == 2 || bits == 4 || bits == 6,
            "a symbol has 1, 2, 4 or 6 bits, not ", bits);
    return bits / 2;
}

std::vector<gr_complex> make_points(int bits)
{
    const int axis_bits = (bits + 1) / 2;
    std::vector<gr_complex> points;
    for (int label = 0; label < 1 << bits; label++) {
        int axes[2] = {};
        for (int bit = 0; bit < bits; bit++)
            axes[bit % 2] = 2 * axes[bit % 2] + (label >> (bits - 1 - bit) & 1);
        const int re = axis_level(axis_bits, axes[0]);
        const int im = bits == 1 ? re : axis_level(axis_bits, axes[1]);
        points.push_back(gr_complex(re, im) * level_scale(axis_bits));
    }
    return points;
}

template <int Bits>
void map_all(const uint8_t* bits, int n, gr_complex* symbols)
{
    const gr_complex* points = constellation(Bits).data();
#pragma GCC unroll 4
    for (int i = 0; i < n; i++) {
        unsigned label = 0;
        for (int bit = 0; bit < Bits; bit++)
            label = 2 * label + bits[Bits * i + bit];
        symbols[i] = points[label % (1 << Bits)];
    }
}

} // namespace

HWY_EXPORT(demap_kernel);
HWY_EXPORT(soft_kernel);
HWY_EXPORT(posterior_kernel);

const std::vector<gr_complex>& constellation(int bits_per_symbol)
{
    static const std::array points{make_points(1), make_points(2), make_points(4), make_points(6)};
    return points[modulation_index(bits_per_symbol)];
}

void map_bits(int bits_per_symbol, const uint8_t* bits, int n, gr_complex* symbols)
{
    constexpr std::array kernels{map_all<1>, map_all<2>, map_all<4>, map_all<6>};
    kernels[modulation_index(bits_per_symbol)](bits, n, symbols);
}

void demap(int bits_per_symbol, const gr_complex* y, const float* variance, int n, float* llr)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(demap_kernel);
    kernel(modulation_index(bits_per_symbol), reinterpret_cast<const float*>(y), variance, n, llr);
}

void posterior_symbols(int bits_per_symbol, const gr_complex* y, const float* noise,
                       const float* prior_llr, int n, gr_complex* mean, float* variance)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(posterior_kernel);
    kernel(modulation_index(bits_per_symbol), reinterpret_cast<const float*>(y), noise, prior_llr,
           n, reinterpret_cast<float*>(mean), variance);
}

void soft_symbols(int bits_per_symbol, const float* llr, int n, gr_complex* mean, float* variance)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(soft_kernel);
    kernel(modulation_index(bits_per_symbol), llr, n, reinterpret_cast<float*>(mean), variance);
}

} // namespace gr::otfs
#endif
