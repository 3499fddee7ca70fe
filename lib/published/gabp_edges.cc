// SPDX-License-Identifier: GPL-3.0-or-later
#include "published/gabp_edges.h"

#include "coding/constellation.h"
#include "common/require.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "published/gabp_edges.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;
using triple = gabp_edges::triple;
constexpr hn::CappedTag<float, gabp_edges::width> d;
using vec = hn::Vec<decltype(d)>;

/*!
 * 2^x within 1e-5, for x up to 0, in a third of hn::Exp()'s time. It stops at 2^-36, since lower
 * odds would lead to denormal numbers, which are slow.
 */
HWY_INLINE vec odds_from_log2(vec x)
{
    const hn::RebindToSigned<decltype(d)> whole;
    x = hn::Max(x, hn::Set(d, -36));
    // The sum leaves the nearest integer in the low bits of the mantissa.
    const vec magic = hn::Set(d, 12582912), rounded = hn::Add(x, magic);
    const vec f = hn::Sub(x, hn::Sub(rounded, magic));
    vec p = hn::MulAdd(hn::Set(d, 0.00957f), f, hn::Set(d, 0.0559179f));
    p = hn::MulAdd(hn::MulAdd(p, f, hn::Set(d, 0.2402474f)), f, hn::Set(d, 0.6931218f));
    p = hn::MulAdd(p, f, hn::Set(d, 0.9999993f));
    const auto exponent = hn::ShiftLeft<23>(hn::BitCast(whole, rounded));
    return hn::BitCast(d, hn::Add(hn::BitCast(whole, p), exponent));
}

//! (53) along one axis, whose levels are the odd multiples of `step`. Adds to `variance`.
template <int Levels>
HWY_INLINE vec axis_mean(vec mu, vec rho, float step, vec& variance)
{
    constexpr float log2_e = M_LOG2E;
    const vec slope = hn::Mul(mu, hn::Set(d, 2 * step * log2_e));
    if constexpr (Levels == 2) {
        const vec odds = odds_from_log2(hn::Mul(hn::Abs(slope), hn::Set(d, -2)));
        const vec one = hn::Set(d, 1), scale = hn::Div(hn::Set(d, step), hn::Add(one, odds));
        variance = hn::MulAdd(hn::Mul(odds, hn::Set(d, 4)), hn::Mul(scale, scale), variance);
        return hn::CopySign(hn::Mul(hn::Sub(one, odds), scale), mu);
    } else {
        // Moments about the nearest level keep their digits when that level is nearly certain.
        const vec curve = hn::MulAdd(rho, hn::Set(d, step * step * log2_e), hn::Set(d, 1e-20f));
        const vec half = hn::Floor(hn::Div(slope, hn::Mul(curve, hn::Set(d, 4))));
        const vec nearest = hn::Clamp(hn::MulAdd(half, hn::Set(d, 2), hn::Set(d, 1)),
                                      hn::Set(d, 1 - Levels), hn::Set(d, Levels - 1));
        vec total = hn::Set(d, 1), first = hn::Zero(d), second = first;
        for (int other = 1 - Levels; other < Levels - 1; other += 2) {
            const vec low = hn::Set(d, other);
            const vec at = hn::IfThenElse(hn::Lt(low, nearest), low, hn::Set(d, other + 2));
            const vec offset = hn::Sub(at, nearest);
            const vec weight =
                odds_from_log2(hn::Mul(offset, hn::NegMulAdd(hn::Add(at, nearest), curve, slope)));
            const vec moment = hn::Mul(weight, offset);
            total = hn::Add(total, weight);
            first = hn::Add(first, moment);
            second = hn::MulAdd(moment, offset, second);
        }
        const vec inverse = hn::Div(hn::Set(d, 1), total), shift = hn::Mul(first, inverse);
        const vec spread = hn::NegMulAdd(shift, shift, hn::Mul(second, inverse));
        variance = hn::MulAdd(spread, hn::Set(d, step * step), variance);
        return hn::Mul(hn::Add(nearest, shift), hn::Set(d, step));
    }
}

template <int Bits>
void denoise_bits(const triple* spreading, const triple* beliefs, const triple* totals, int count,
                  float step, triple* replicas, triple& sums)
{
    for (size_t i = 0; i < gabp_edges::width; i += hn::Lanes(d)) {
        vec sum_re = hn::Zero(d), sum_im = sum_re, sum_variance = sum_re;
        for (int j = 0; j < count; j++) {
            const vec re = hn::Sub(hn::Load(d, totals[j].re + i), hn::Load(d, beliefs[j].re + i));
            const vec im = hn::Sub(hn::Load(d, totals[j].im + i), hn::Load(d, beliefs[j].im + i));
            const vec rho = hn::ZeroIfNegative(
                hn::Sub(hn::Load(d, totals[j].real + i), hn::Load(d, beliefs[j].real + i)));
            vec x_re, x_im, psi = hn::Zero(d);
            if constexpr (Bits == 1) {
                x_re = x_im = axis_mean<2>(hn::Add(re, im), rho, step, psi);
                psi = hn::Add(psi, psi);
            } else {
                x_re = axis_mean<1 << Bits / 2>(re, rho, step, psi);
                x_im = axis_mean<1 << Bits / 2>(im, rho, step, psi);
            }
            const vec w_re = hn::Load(d, spreading[j].re + i),
                      w_im = hn::Load(d, spreading[j].im + i);
            const vec z_re = hn::NegMulAdd(w_im, x_im, hn::Mul(w_re, x_re));
            const vec z_im = hn::MulAdd(w_im, x_re, hn::Mul(w_re, x_im));
            psi = hn::Mul(psi, hn::Load(d, spreading[j].real + i));
            hn::Store(z_re, d, replicas[j].re + i);
            hn::Store(z_im, d, replicas[j].im + i);
            hn::Store(psi, d, replicas[j].real + i);
            sum_re = hn::Add(sum_re, z_re);
            sum_im = hn::Add(sum_im, z_im);
            sum_variance = hn::Add(sum_variance, psi);
        }
        hn::Store(sum_re, d, sums.re + i);
        hn::Store(sum_im, d, sums.im + i);
        hn::Store(sum_variance, d, sums.real + i);
    }
}

HWY_INLINE void damp_and_add(vec fresh, vec kept, float* belief, float* total)
{
    const vec value = hn::MulAdd(kept, hn::Load(d, belief), fresh);
    hn::Store(value, d, belief);
    hn::Store(hn::Add(value, hn::Load(d, total)), d, total);
}

} // namespace

void denoise_edges(int bits, const triple* spreading, const triple* beliefs, const triple* totals,
                   int count, float step, triple* replicas, triple& sums)
{
    constexpr std::array kernels{denoise_bits<1>, denoise_bits<2>, denoise_bits<4>,
                                 denoise_bits<6>};
    kernels[bits / 2](spreading, beliefs, totals, count, step, replicas, sums);
}

//! `matched` is conj(gain) residual and |gain|^2; `cross` has the uncertainty as its third part.
void combine_edges(const triple& matched, const triple& cross, float variance, float noise_power,
                   float damping, const triple* spreading, const triple* replicas, int count,
                   triple* beliefs, triple* totals)
{
    const vec kept = hn::Set(d, 1 - damping), two = hn::Set(d, 2);
    for (size_t i = 0; i < gabp_edges::width; i += hn::Lanes(d)) {
        const vec m_re = hn::Load(d, matched.re + i), m_im = hn::Load(d, matched.im + i);
        const vec c_re = hn::Mul(two, hn::Load(d, cross.re + i));
        const vec c_im = hn::Mul(two, hn::Load(d, cross.im + i));
        const vec power = hn::Load(d, matched.real + i), doubt = hn::Load(d, cross.real + i);
        for (int j = 0; j < count; j++) {
            const vec w_re = hn::Load(d, spreading[j].re + i),
                      w_im = hn::Load(d, spreading[j].im + i);
            const vec z_re = hn::Load(d, replicas[j].re + i),
                      z_im = hn::Load(d, replicas[j].im + i);
            const vec w_power = hn::Load(d, spreading[j].real + i);
            // Line 20: the node's whole variance, with this symbol's terms exchanged.
            vec xi = hn::MulAdd(z_im, c_im, hn::NegMulAdd(z_re, c_re, hn::Set(d, variance)));
            xi = hn::MulAdd(hn::MulAdd(z_re, z_re, hn::MulAdd(z_im, z_im, w_power)), doubt, xi);
            xi = hn::NegMulAdd(hn::Load(d, replicas[j].real + i), hn::Add(power, doubt), xi);
            const vec weight = hn::Div(hn::Set(d, damping), hn::Max(xi, hn::Set(d, noise_power)));
            const vec y_re = hn::Mul(hn::MulAdd(power, z_re, m_re), weight);
            const vec y_im = hn::Mul(hn::MulAdd(power, z_im, m_im), weight);
            damp_and_add(hn::MulAdd(w_im, y_im, hn::Mul(w_re, y_re)), kept, beliefs[j].re + i,
                         totals[j].re + i);
            damp_and_add(hn::NegMulAdd(w_im, y_re, hn::Mul(w_re, y_im)), kept, beliefs[j].im + i,
                         totals[j].im + i);
            damp_and_add(hn::Mul(hn::Mul(w_power, power), weight), kept, beliefs[j].real + i,
                         totals[j].real + i);
        }
    }
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{
namespace
{

using complex = gabp_edges::complex;

void put(gabp_edges::triple& to, int lane, complex value, float real)
{
    to.re[lane] = value.real();
    to.im[lane] = value.imag();
    to.real[lane] = real;
}

void take(const gabp_edges::triple& from, int lanes, complex* values, float* reals)
{
    for (int lane = 0; lane < lanes; lane++) {
        values[lane] = {from.re[lane], from.im[lane]};
        reals[lane] = from.real[lane];
    }
}

} // namespace

HWY_EXPORT(combine_edges);
HWY_EXPORT(denoise_edges);

gabp_edges::gabp_edges(const complex* spreading, int slots, int rows)
    : d_slots(slots), d_rows(rows), d_groups((rows + width - 1) / width)
{
    require(slots > 0 && rows > 0 && 1L * slots * d_groups * width <= max_symbols,
            "every symbol has an edge to every received value, so a grid of ", rows, " x ", slots,
            " is past the limit of ", max_symbols, " cells; use a smaller grid");
    const int per_node = d_groups * slots;
    d_spreading.resize(slots * per_node);
    d_replicas.resize(slots * rows * per_node);
    d_beliefs.resize(slots * rows * per_node);
    d_totals.resize(per_node);
    for (int l = 0; l < slots; l++)
        for (int j = 0; j < slots; j++)
            for (int k = 0; k < rows; k++, spreading++)
                put(d_spreading[l * per_node + k / width * slots + j], k % width, *spreading,
                    std::norm(*spreading));
    reset();
}

void gabp_edges::reset()
{
    const int per_node = d_groups * d_slots;
    std::fill(d_beliefs.begin(), d_beliefs.end(), triple{});
    for (int node = 0; node < d_slots * d_rows; node++)
        for (int e = 0; e < per_node; e++) {
            triple& replica = d_replicas[node * per_node + e] = {};
            std::copy_n(d_spreading[node / d_rows * per_node + e].real, width, replica.real);
        }
}

void gabp_edges::combine(const node_sums& nodes, float damping, complex* matched, float* precision)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(combine_edges);
    std::fill(d_totals.begin(), d_totals.end(), triple{});
    for (int node = 0; node < d_slots * d_rows; node++)
        for (int group = 0; group < d_groups; group++) {
            triple filtered{}, cross{};
            for (int lane = 0; lane < std::min(width, d_rows - group * width); lane++) {
                const int at = node * d_rows + group * width + lane;
                const complex gain = nodes.gain[at];
                put(filtered, lane, std::conj(gain) * nodes.residual[node],
                    gain.real() * gain.real() + gain.imag() * gain.imag());
                put(cross, lane, nodes.cross[at], nodes.uncertainty[at]);
            }
            const int first = (node * d_groups + group) * d_slots;
            kernel(filtered, cross, nodes.variance[node], nodes.noise_power, damping,
                   &d_spreading[(node / d_rows * d_groups + group) * d_slots], &d_replicas[first],
                   d_slots, &d_beliefs[first], &d_totals[group * d_slots]);
        }
    for (int group = 0; group < d_groups; group++)
        for (int j = 0; j < d_slots; j++) {
            const int at = j * d_rows + group * width;
            take(d_totals[group * d_slots + j], std::min(width, d_rows - group * width),
                 matched + at, precision + at);
        }
}

void gabp_edges::add_priors(const complex* matched, const float* precision)
{
    for (int j = 0; j < d_slots; j++)
        for (int k = 0; k < d_rows; k++, matched++, precision++) {
            triple& total = d_totals[k / width * d_slots + j];
            total.re[k % width] += matched->real();
            total.im[k % width] += matched->imag();
            total.real[k % width] += *precision;
        }
}

void gabp_edges::denoise(int bits_per_symbol, complex* mean, float* variance)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(denoise_edges);
    float step = 1;
    for (const auto point : constellation(bits_per_symbol))
        step = std::min(step, std::abs(point.real()));
    for (int node = 0; node < d_slots * d_rows; node++)
        for (int group = 0; group < d_groups; group++) {
            const int first = (node * d_groups + group) * d_slots,
                      at = node * d_rows + group * width;
            triple sums;
            kernel(bits_per_symbol, &d_spreading[(node / d_rows * d_groups + group) * d_slots],
                   &d_beliefs[first], &d_totals[group * d_slots], d_slots, step, &d_replicas[first],
                   sums);
            take(sums, std::min(width, d_rows - group * width), mean + at, variance + at);
        }
}

} // namespace gr::otfs
#endif
