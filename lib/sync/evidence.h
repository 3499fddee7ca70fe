// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

/*!
 * The log-likelihood ratio that `sum`, of `terms` squared correlations whose mean is 1 in noise,
 * holds a signal of the likeliest power. Noise gives more than x with a probability under exp(-x).
 */
inline float evidence(float sum, float terms)
{
    return sum > terms ? sum - terms - terms * std::log(sum / terms) : 0;
}

//! Evidence over many lags, of which few hold a path: each pays a price, so noise adds up to
//! little.
inline float evidence(const float* sums, int lags, float terms)
{
    constexpr float price = 1.5f;
    const float least = terms + std::sqrt(2 * price * terms);
    float total = 0;
    for (int lag = 0; lag < lags; lag++)
        if (sums[lag] > least)
            total += std::max(evidence(sums[lag], terms) - price, 0.0f);
    return total;
}

} // namespace gr::otfs
