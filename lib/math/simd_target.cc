// SPDX-License-Identifier: GPL-3.0-or-later
// The answer comes through the kernels' own dispatch, so it names no target that was not built.
#include "math/simd_target.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "math/simd_target.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
const char* own_target() { return hwy::TargetName(HWY_TARGET); }
} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(own_target);

const char* simd_target() { return HWY_DYNAMIC_DISPATCH(own_target)(); }

} // namespace gr::otfs
#endif
