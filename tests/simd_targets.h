// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "random_values.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

//! `run` gives a vector of floats, which every SIMD target must give as the portable one does.
template <typename Run>
void expect_targets_agree(Run run, float tolerance)
{
    const auto targets = hwy::SupportedAndGeneratedTargets();
    ASSERT_TRUE(targets.back() & (HWY_SCALAR | HWY_EMU128)) << "the portable target is not built";
    hwy::SetSupportedTargetsForTest(targets.back());
    const std::vector<float> portable = run();
    for (const auto target : targets) {
        hwy::SetSupportedTargetsForTest(target);
        const std::vector<float> values = run();
        EXPECT_EQ(values.size(), portable.size()) << hwy::TargetName(target);
        size_t wrong = 0;
        for (size_t i = 0; i < std::min(values.size(), portable.size()); i++)
            wrong +=
                !(std::abs(values[i] - portable[i]) <= tolerance * (1 + std::abs(portable[i])));
        EXPECT_EQ(wrong, 0u) << hwy::TargetName(target);
    }
    hwy::SetSupportedTargetsForTest(0);
}
