// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>

inline std::vector<float> gaussian(size_t count, float deviation)
{
    std::mt19937 random(1);
    std::normal_distribution<float> normal(0, deviation);
    std::vector<float> values(count);
    for (auto& value : values)
        value = normal(random);
    return values;
}

//! `run` gives a vector of floats, which every SIMD target must give as the portable one does.
template <typename Run>
void expect_targets_agree(Run run, float tolerance)
{
    const auto targets = hwy::SupportedAndGeneratedTargets();
    hwy::SetSupportedTargetsForTest(targets.back());
    const std::vector<float> portable = run();
    for (const auto target : targets) {
        hwy::SetSupportedTargetsForTest(target);
        const std::vector<float> values = run();
        size_t wrong = 0;
        for (size_t i = 0; i < values.size(); i++)
            wrong +=
                !(std::abs(values[i] - portable[i]) <= tolerance * (1 + std::abs(portable[i])));
        EXPECT_EQ(wrong, 0u) << hwy::TargetName(target);
    }
    hwy::SetSupportedTargetsForTest(0);
}
