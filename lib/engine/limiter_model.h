// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/equalizers/equalizer.h"

namespace gr::otfs
{

//! What a soft limiter makes of a Gaussian sample s with mean m and variance v.
struct limited_sample {
    float gain;     //!< the output's mean over m
    float variance; //!< the output's variance over v
    float coupling; //!< the correlation coefficient of the output with s
};

//! `magnitude` is |m| and `deviation` the root of v, both over the clipping amplitude.
limited_sample through_limiter(float magnitude, float deviation);

/*!
 * \brief The transmitter's clipper, between soft data and the channel.
 *
 * The estimator and the equalizer work on the clipped signal, whose mean holds the distortion that
 * the soft data predicts. That cancels it.
 */
class limiter_model
{
public:
    //! The limiter acts on samples `first` to `end - 1`.
    limiter_model(const knot_grid& grid, int first, int end);

    const soft_signal& forward(const soft_signal& in, float amplitude);
    //! Turn a correction of forward()'s result into one of its input.
    void backward(correction& found) const;

private:
    int d_first, d_end;
    soft_signal d_out;
    table d_coupling;
};

} // namespace gr::otfs
