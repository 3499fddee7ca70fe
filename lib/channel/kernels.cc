// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/kernels.h"

#include "channel/interpolator.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::channel_kernels::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;
using vector_tag = hn::CappedTag<float, 16>;
//! For remainders: the same operations on one lane round in the same way.
using single_tag = hn::CappedTag<float, 1>;

template <class D>
HWY_INLINE int delay_from(int n, D d, const float* HWY_RESTRICT in,
                          const float* HWY_RESTRICT kernel, float* HWY_RESTRICT out, int count)
{
    for (const int lanes = hn::Lanes(d); n + lanes <= count; n += lanes) {
        auto even = hn::Zero(d), odd = even;
        for (int j = 0; j < interpolator::length; j += 2) {
            even = hn::MulAdd(hn::Set(d, kernel[j]), hn::LoadU(d, in + n + j), even);
            odd = hn::MulAdd(hn::Set(d, kernel[j + 1]), hn::LoadU(d, in + n + j + 1), odd);
        }
        hn::StoreU(hn::Add(even, odd), d, out + n);
    }
    return n;
}

void delay(const float* in, const float* kernel, float* out, int count)
{
    delay_from(delay_from(0, vector_tag(), in, kernel, out, count), single_tag(), in, kernel, out,
               count);
}

template <class D>
HWY_INLINE int add_faded_from(int n, D d, const float* re, const float* im,
                              std::array<gr_complex, 4> cubic, int start, float* out_re,
                              float* out_im, int count)
{
    const auto ramp = hn::Iota(d, start);
    for (const int lanes = hn::Lanes(d); n + lanes <= count; n += lanes) {
        const auto t = hn::Add(ramp, hn::Set(d, n));
        auto a = hn::Set(d, cubic[3].real()), b = hn::Set(d, cubic[3].imag());
        for (int power = 2; power >= 0; power--) {
            a = hn::MulAdd(a, t, hn::Set(d, cubic[power].real()));
            b = hn::MulAdd(b, t, hn::Set(d, cubic[power].imag()));
        }
        const auto x = hn::LoadU(d, re + n), y = hn::LoadU(d, im + n);
        hn::StoreU(hn::NegMulAdd(b, y, hn::MulAdd(a, x, hn::LoadU(d, out_re + n))), d, out_re + n);
        hn::StoreU(hn::MulAdd(b, x, hn::MulAdd(a, y, hn::LoadU(d, out_im + n))), d, out_im + n);
    }
    return n;
}

void add_faded(const float* re, const float* im, const std::array<gr_complex, 4>& cubic, int start,
               float* out_re, float* out_im, int count)
{
    const int done = add_faded_from(0, vector_tag(), re, im, cubic, start, out_re, out_im, count);
    add_faded_from(done, single_tag(), re, im, cubic, start, out_re, out_im, count);
}

void resample(const float* re, const float* im, const int* firsts, const float* const* kernels,
              gr_complex* out, int count)
{
    const vector_tag d;
    for (int n = 0; n < count; n++) {
        auto x = hn::Zero(d), y = x;
        for (size_t j = 0; j < interpolator::length; j += hn::Lanes(d)) {
            const auto weights = hn::LoadU(d, kernels[n] + j);
            x = hn::MulAdd(weights, hn::LoadU(d, re + firsts[n] + j), x);
            y = hn::MulAdd(weights, hn::LoadU(d, im + firsts[n] + j), y);
        }
        out[n] = {hn::GetLane(hn::SumOfLanes(d, x)), hn::GetLane(hn::SumOfLanes(d, y))};
    }
}

void to_gaussian(float* re, float* im, float power, int count)
{
    const vector_tag d;
    for (int n = 0; n < count; n += hn::Lanes(d)) {
        const auto radius =
            hn::Sqrt(hn::Mul(hn::Set(d, power), hn::Abs(hn::Log(d, hn::LoadU(d, re + n)))));
        const auto angle = hn::LoadU(d, im + n);
        hn::StoreU(hn::Mul(radius, hn::Cos(d, angle)), d, re + n);
        hn::StoreU(hn::Mul(radius, hn::Sin(d, angle)), d, im + n);
    }
}

} // namespace gr::otfs::channel_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::channel_kernels
{

HWY_EXPORT(delay);
HWY_EXPORT(add_faded);
HWY_EXPORT(resample);
HWY_EXPORT(to_gaussian);

void delay(const float* in, const float* kernel, float* out, int count)
{
    HWY_DYNAMIC_DISPATCH(delay)(in, kernel, out, count);
}

void add_faded(const float* re, const float* im, const std::array<gr_complex, 4>& cubic, int start,
               float* out_re, float* out_im, int count)
{
    HWY_DYNAMIC_DISPATCH(add_faded)(re, im, cubic, start, out_re, out_im, count);
}

void resample(const float* re, const float* im, const int* firsts, const float* const* kernels,
              gr_complex* out, int count)
{
    HWY_DYNAMIC_DISPATCH(resample)(re, im, firsts, kernels, out, count);
}

void to_gaussian(float* re, float* im, float power, int count)
{
    HWY_DYNAMIC_DISPATCH(to_gaussian)(re, im, power, count);
}

} // namespace gr::otfs::channel_kernels
#endif
