// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/phase_difference.h"

namespace gr::otfs
{

//! A frame that may be there: a guess at first, and then what was measured at that guess.
struct detection {
    double start = 0; //!< the sample at which symbol 0 peaks on the first path
    frequency_estimate carrier;
    double clock_offset = 0;
    bool knows_clock = false;
    bool tracked = false;   //!< the carrier offset comes from earlier frames
    float llr = 0;          //!< the log-likelihood ratio of a frame against noise
    float pilot_llr = 0;    //!< the part of it from the body
    bool confident = false; //!< the preamble alone confirms the start and the carrier offset

    //! For choosing among carrier offsets. The pilots count twice, since a fade can mimic an offset
    //! in the preamble but hardly in them.
    float score() const { return llr + pilot_llr; }
};

/*!
 * The log-likelihood ratio (LLR) that `sum`, of `terms` squared correlations whose mean is 1 in
 * noise, holds a signal of the likeliest power. Noise gives more than x with a probability under
 * exp(-x), which is Chernoff's bound. Every threshold on an LLR is therefore a false-alarm rate.
 */
inline float detection_llr(float sum, float terms)
{
    return sum > terms ? sum - terms - terms * std::log(sum / terms) : 0;
}

//! What to add to a threshold on one lag's LLR, so that noise passes it at some lag no more often
//! than it does among 32.
inline float lag_penalty(int lags) { return std::max(std::log(lags / 32.0f), 0.0f); }

//! The LLR over many lags, of which few hold a path. `colour` of them, or of the terms, share their
//! noise.
inline float detection_llr(const float* sums, int lags, float terms, float colour = 1)
{
    // The log of the prior odds against a path at any one lag, about 4 to 1. Each lag pays it, so
    // that noise adds up to little.
    const float path_penalty = 1.5f + lag_penalty(lags);
    const float least = terms + std::sqrt(2 * path_penalty * terms); // no smaller sum can pay
    float total = 0;
    for (int lag = 0; lag < lags; lag++)
        if (sums[lag] > least)
            total += std::max(detection_llr(sums[lag], terms) / colour - path_penalty, 0.0f);
    return total;
}

//! Added to an energy ahead of a division, so that exact silence gives zero and not NaN.
constexpr float tiny_energy = 1e-30f;

} // namespace gr::otfs
