// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/search_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/search_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::search_kernels::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, group> d;

void group_powers(const gr_complex* in, float* powers, float* sums, int groups)
{
    for (int index = 0; index < groups; index++, in += group, powers += group) {
        auto sum = hn::Zero(d);
        for (size_t n = 0; n < group; n += hn::Lanes(d)) {
            hn::Vec<decltype(d)> x, y;
            hn::LoadInterleaved2(d, reinterpret_cast<const float*>(in + n), x, y);
            const auto power = hn::MulAdd(x, x, hn::Mul(y, y));
            hn::StoreU(power, d, powers + n);
            sum = hn::Add(sum, power);
        }
        sums[index] = hn::GetLane(hn::SumOfLanes(d, sum));
    }
}

void add_scaled_groups(const float* in, const float* scales, float* sums, int groups)
{
    for (int index = 0; index < groups; index++, in += group, sums += group) {
        const auto scale = hn::Set(d, scales[index]);
        for (size_t n = 0; n < group; n += hn::Lanes(d))
            hn::StoreU(hn::MulAdd(scale, hn::LoadU(d, in + n), hn::LoadU(d, sums + n)), d,
                       sums + n);
    }
}

void group_maxima(const float* in, float* maxima, int groups)
{
    for (int index = 0; index < groups; index++, in += group) {
        auto most = hn::LoadU(d, in);
        for (size_t n = hn::Lanes(d); n < group; n += hn::Lanes(d))
            most = hn::Max(most, hn::LoadU(d, in + n));
        maxima[index] = hn::GetLane(hn::MaxOfLanes(d, most));
    }
}

} // namespace gr::otfs::search_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::search_kernels
{

HWY_EXPORT(group_powers);
HWY_EXPORT(add_scaled_groups);
HWY_EXPORT(group_maxima);

void group_powers(const gr_complex* in, float* powers, float* sums, int groups)
{
    HWY_DYNAMIC_DISPATCH(group_powers)(in, powers, sums, groups);
}

void add_scaled_groups(const float* in, const float* scales, float* sums, int groups)
{
    HWY_DYNAMIC_DISPATCH(add_scaled_groups)(in, scales, sums, groups);
}

void group_maxima(const float* in, float* maxima, int groups)
{
    HWY_DYNAMIC_DISPATCH(group_maxima)(in, maxima, groups);
}

} // namespace gr::otfs::search_kernels
#endif
