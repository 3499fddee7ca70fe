// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "frontend/kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::frontend_kernels::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 8> wide; // the parts of four samples

void cell_energies(const gr_complex* in, int length, float* out, int cells)
{
    const float* parts = reinterpret_cast<const float*>(in);
    const int lanes = hn::Lanes(wide);
    for (int cell = 0; cell < cells; cell++, parts += 2 * length) {
        auto sum = hn::Zero(wide);
        for (int i = 0; i < 2 * length; i += lanes) {
            const auto x = hn::LoadU(wide, parts + i);
            sum = hn::MulAdd(x, x, sum);
        }
        out[cell] = hn::GetLane(hn::SumOfLanes(wide, sum));
    }
}

int first_over(const float* values, int count, float threshold)
{
    const auto limit = hn::Set(wide, threshold);
    int i = 0;
    for (const int lanes = hn::Lanes(wide); i + lanes <= count; i += lanes)
        if (const auto lane = hn::FindFirstTrue(wide, hn::Gt(hn::LoadU(wide, values + i), limit));
            lane >= 0)
            return i + lane;
    while (i < count && !(values[i] > threshold))
        i++;
    return i;
}

} // namespace gr::otfs::frontend_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::frontend_kernels
{

HWY_EXPORT(cell_energies);
HWY_EXPORT(first_over);

void cell_energies(const gr_complex* in, int length, float* out, int cells)
{
    HWY_DYNAMIC_DISPATCH(cell_energies)(in, length, out, cells);
}

int first_over(const float* values, int count, float threshold)
{
    return HWY_DYNAMIC_DISPATCH(first_over)(values, count, threshold);
}

} // namespace gr::otfs::frontend_kernels
#endif
