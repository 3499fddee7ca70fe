// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/simd_target.h"

#include "simd_targets.h"

#include <iostream>

TEST(simd_target, names_the_target_that_the_kernels_are_sent_to)
{
    std::cout << "SIMD targets under test:";
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        EXPECT_STREQ(gr::otfs::simd_target(), hwy::TargetName(target));
        std::cout << " " << gr::otfs::simd_target();
    }
    std::cout << std::endl;
    hwy::SetSupportedTargetsForTest(0);
}

TEST(simd_target, is_the_portable_one_where_the_best_that_the_cpu_has_is_not_built)
{
    const auto portable = hwy::SupportedAndGeneratedTargets().back();
    hwy::SetSupportedTargetsForTest(HWY_SSSE3 | HWY_SVE | portable);
    EXPECT_STREQ(gr::otfs::simd_target(), hwy::TargetName(portable));
    hwy::SetSupportedTargetsForTest(0);
}
