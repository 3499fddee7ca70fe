// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

/*!
 * The RMS width of a Doppler spectrum, from the magnitude of the channel's normalized
 * autocorrelation at one lag, in cycles for each unit of the lag. It is exact for two equal paths,
 * and for any spectrum as the lag shrinks.
 */
inline double rms_doppler_spread(double coherence, double lag)
{
    return std::acos(std::min(coherence, 1.0)) / (2 * M_PI * lag);
}

} // namespace gr::otfs
