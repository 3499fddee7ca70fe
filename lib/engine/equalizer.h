// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/channel_estimator.h"
#include "engine/segments.h"

namespace gr::otfs
{

//! What the samples add to a soft_signal, in units of its standard deviation.
struct correction {
    explicit correction(const knot_grid& grid)
        : step(grid.series(2 * grid.tx)), remaining(grid.series(grid.tx))
    {
    }
    table step;      //!< the posterior mean less the prior mean
    table remaining; //!< the posterior variance over the prior variance
};

/*!
 * \brief LMMSE equalization in the time domain, around soft data.
 *
 * With D the prior's standard deviations and W the inverse noise, each segment is the banded system
 * `(I + D H^H W H D) step = D H^H W residual`. One segment fills one SIMD lane. A Cholesky
 * factor gives the step, and Takahashi's recursion the diagonal of the inverse.
 */
class equalizer
{
public:
    //! For the best SIMD target of this machine.
    static std::unique_ptr<equalizer> make(const knot_grid& grid);
    virtual ~equalizer() = default;

    //! Taps outside `taps`, and the error of the estimate, count as noise.
    virtual void run(const std::vector<segment>& segments, const channel_estimate& channel,
                     const soft_signal& signal, tap_range taps, correction& out) = 0;
};

} // namespace gr::otfs
