// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

//! The pulse is cut off this many symbols from its peak, where its tail is some 50 dB down.
inline int pulse_half_span(double roll_off)
{
    return std::max(6, static_cast<int>(std::ceil(2 / roll_off - 1e-9)));
}

/*!
 * The root-raised-cosine pulse of unit energy, `t` symbols from its peak. firdes gives it only on
 * the sample grid, and the matched filter needs it between samples.
 */
inline double root_raised_cosine(double t, double roll_off)
{
    if (std::abs(t) > pulse_half_span(roll_off))
        return 0;
    // The usual quotient as a sum of sincs, which has no points where it is 0 / 0.
    const auto sinc = [](double x) { return x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x); };
    return (1 - roll_off) * sinc((1 - roll_off) * t) +
           roll_off * (sinc(roll_off * t + 0.25) * std::cos(M_PI * (t + 0.25)) +
                       sinc(roll_off * t - 0.25) * std::cos(M_PI * (t - 0.25)));
}

} // namespace gr::otfs
