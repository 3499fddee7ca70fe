// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include "math/doppler_spread.h"

namespace gr::otfs
{

//! A frequency in cycles a symbol, with the variance of its error. By default nothing is known.
struct frequency_estimate {
    double cycles = 0, variance = 1;
};

inline frequency_estimate combine(const frequency_estimate& a, const frequency_estimate& b)
{
    const double share = a.variance / (a.variance + b.variance);
    return {a.cycles + share * (b.cycles - a.cycles), share * b.variance};
}

//! The mean phase difference between pairs of correlations that each hold noise of unit power.
class phase_difference
{
public:
    void add(gr_complex earlier, gr_complex later, float weight)
    {
        const float power = (std::norm(earlier) + std::norm(later)) / 2;
        d_turn += weight * later * conj(earlier);
        d_signal += weight * (power - 1);
        d_noise += weight * weight * power;
    }

    //! For pairs `distance` symbols apart: of the frequencies that fit, the closest to `near`.
    frequency_estimate frequency(double distance, double near = 0) const
    {
        if (!(std::norm(d_turn) > 0))
            return {};
        const double radians = 2 * M_PI * distance;
        return {near + std::remainder(std::arg(d_turn) / radians - near, 1 / distance),
                std::min(d_noise / std::norm(d_turn) / (radians * radians), 1.0)};
    }

    //! The RMS width of the Doppler spectrum, from how far the pairs fail to turn as one.
    double spread(double distance) const
    {
        return rms_doppler_spread(d_signal > 0 ? std::abs(d_turn) / d_signal : 0, distance);
    }

private:
    gr_complex d_turn = 0;
    float d_signal = 0, d_noise = 0;
};

} // namespace gr::otfs
