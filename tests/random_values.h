// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <random>
#include <vector>

inline std::vector<float> gaussian(size_t count, float deviation)
{
    std::mt19937 random(1);
    std::normal_distribution<float> normal(0, deviation);
    std::vector<float> values(count);
    for (auto& value : values)
        value = normal(random);
    return values;
}

//! Of unit power.
inline std::vector<std::complex<float>> complex_gaussian(size_t count)
{
    const auto parts = gaussian(2 * count, std::sqrt(0.5f));
    const auto* values = reinterpret_cast<const std::complex<float>*>(parts.data());
    return {values, values + count};
}
