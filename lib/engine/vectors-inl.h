// SPDX-License-Identifier: GPL-3.0-or-later
// Real and complex vectors. Like every -inl.h file, this is compiled once for each SIMD target.
#if defined(OTFS_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_VECTORS_INL
#undef OTFS_VECTORS_INL
#else
#define OTFS_VECTORS_INL
#endif

#include <hwy/highway.h>

#include "engine/table.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using float_tag = hn::CappedTag<float, max_lanes>;
using vec = hn::Vec<float_tag>;
constexpr int vec_size = hn::MaxLanes(float_tag());

HWY_INLINE vec splat(float value) { return hn::Set(float_tag(), value); }
HWY_INLINE vec load(const float* from) { return hn::LoadU(float_tag(), from); }
HWY_INLINE void store(vec value, float* to) { hn::StoreU(value, float_tag(), to); }
HWY_INLINE float sum(vec value) { return hn::GetLane(hn::SumOfLanes(float_tag(), value)); }

struct cvec {
    vec re, im;
};

HWY_INLINE cvec czero() { return {splat(0), splat(0)}; }
//! The imaginary parts lie `apart` floats after the real ones.
HWY_INLINE cvec load(const float* from, int apart) { return {load(from), load(from + apart)}; }
HWY_INLINE void store(cvec value, float* to, int apart)
{
    store(value.re, to);
    store(value.im, to + apart);
}
HWY_INLINE cvec operator+(cvec a, cvec b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE cvec operator-(cvec a, cvec b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE cvec operator*(cvec a, vec b) { return {a.re * b, a.im * b}; }
HWY_INLINE cvec conj(cvec a) { return {a.re, hn::Neg(a.im)}; }
//! a * b + c
HWY_INLINE cvec mul_add(cvec a, vec b, cvec c)
{
    return {hn::MulAdd(a.re, b, c.re), hn::MulAdd(a.im, b, c.im)};
}
//! The real part of conj(a) * b.
HWY_INLINE vec inner(cvec a, cvec b) { return hn::MulAdd(a.re, b.re, a.im * b.im); }
HWY_INLINE vec norm(cvec a) { return inner(a, a); }

//! A sum of complex products, kept in four parts so that none waits for another.
struct product_sum {
    vec rr, ii, ri, ir;

    HWY_INLINE static product_sum zero() { return {splat(0), splat(0), splat(0), splat(0)}; }
    HWY_INLINE void add(cvec a, cvec b)
    {
        rr = hn::MulAdd(a.re, b.re, rr);
        ii = hn::MulAdd(a.im, b.im, ii);
        ri = hn::MulAdd(a.re, b.im, ri);
        ir = hn::MulAdd(a.im, b.re, ir);
    }
    //! The sum of a * b.
    HWY_INLINE cvec plain() const { return {rr - ii, ri + ir}; }
    //! The sum of conj(a) * b.
    HWY_INLINE cvec conjugated() const { return {rr + ii, ri - ir}; }
};

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
