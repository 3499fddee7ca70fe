// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/small_matrix.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "math/small_matrix.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

void multiply_rows(const small_matrix<float>& a, const small_matrix<float>& b,
                   small_matrix<float>& product)
{
    const hn::CappedTag<float, small_matrix<float>::lanes> d;
    const int last = a.rows() - 1, depth = a.columns(), stride = b.stride(), lanes = hn::Lanes(d);
    // Four rows at a time hide the latency of the sums. The last row fills up a short group.
    for (int r0 = 0; r0 <= last; r0 += 4) {
        const int r1 = HWY_MIN(r0 + 1, last), r2 = HWY_MIN(r0 + 2, last),
                  r3 = HWY_MIN(r0 + 3, last);
        const float *a0 = a[r0], *a1 = a[r1], *a2 = a[r2], *a3 = a[r3];
        for (int column = 0; column < b.columns(); column += lanes) {
            auto s0 = hn::Zero(d), s1 = s0, s2 = s0, s3 = s0;
            const float* from = b[0] + column;
            for (int k = 0; k < depth; k++) {
                const auto v = hn::LoadU(d, from + k * stride);
                s0 = hn::MulAdd(hn::Set(d, a0[k]), v, s0);
                s1 = hn::MulAdd(hn::Set(d, a1[k]), v, s1);
                s2 = hn::MulAdd(hn::Set(d, a2[k]), v, s2);
                s3 = hn::MulAdd(hn::Set(d, a3[k]), v, s3);
            }
            hn::StoreU(s0, d, product[r0] + column);
            hn::StoreU(s1, d, product[r1] + column);
            hn::StoreU(s2, d, product[r2] + column);
            hn::StoreU(s3, d, product[r3] + column);
        }
    }
}

//! Goodnight's sweep operator on every pivot, which leaves minus the inverse in the lower triangle.
bool sweep(double* HWY_RESTRICT a, int size, int stride, double* HWY_RESTRICT pivots)
{
    const hn::CappedTag<double, small_matrix<double>::lanes> d;
    const int lanes = hn::Lanes(d);
    for (int k = 0; k < size; k++) {
        for (int i = 0; i < k; i++)
            pivots[i] = a[k * stride + i];
        for (int i = k; i < size; i++)
            pivots[i] = a[i * stride + k];
        if (!(pivots[k] > 0))
            return false;
        const double inverse = 1 / pivots[k];
        for (int j = 0; j < size; j += lanes) {
            const auto scaled = hn::Mul(hn::LoadU(d, pivots + j), hn::Set(d, inverse));
            for (int i = j; i < size; i++) {
                double* at = a + i * stride + j;
                hn::StoreU(hn::NegMulAdd(hn::Set(d, pivots[i]), scaled, hn::LoadU(d, at)), d, at);
            }
        }
        for (int i = 0; i < k; i++)
            a[k * stride + i] = pivots[i] * inverse;
        for (int i = k + 1; i < size; i++)
            a[i * stride + k] = pivots[i] * inverse;
        a[k * stride + k] = -inverse;
    }
    return true;
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(multiply_rows);
HWY_EXPORT(sweep);

void multiply(const small_matrix<float>& a, const small_matrix<float>& b,
              small_matrix<float>& product)
{
    product.set_zero(a.rows(), b.columns());
    if (a.columns() > 0)
        HWY_DYNAMIC_DISPATCH(multiply_rows)(a, b, product);
}

bool invert_symmetric(small_matrix<double>& a, small_matrix<double>& scratch)
{
    scratch.set_zero(1, a.rows());
    if (!HWY_DYNAMIC_DISPATCH(sweep)(a[0], a.rows(), a.stride(), scratch[0]))
        return false;
    for (int i = 0; i < a.rows(); i++)
        for (int j = 0; j <= i; j++)
            a[j][i] = a[i][j] = -a[i][j];
    return true;
}

} // namespace gr::otfs
#endif
