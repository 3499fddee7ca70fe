// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimators/channel_estimator.h"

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

//! The stage that undoes the channel: LMMSE around soft data, with the estimate's error as noise.
class equalizer
{
public:
    virtual ~equalizer() = default;

    /*!
     * Correct the unknown samples of `signal` that lie in `range`, where the data's variance is
     * `uncertainty` times its power. `tolerable_noise` is the share of that power that the decoder
     * can bear as noise, and an equalizer may save work by staying well within it. With 0 it does
     * its best.
     */
    virtual void run(const channel_estimate& channel, const soft_signal& signal, sample_range range,
                     float uncertainty, float tolerable_noise, correction& out) = 0;
};

/*!
 * \brief The exact equalizer, in the time domain. Its work grows with the square of the taps.
 *
 * With D the prior's standard deviations and W the inverse noise, each segment is the banded system
 * `(I + D H^H W H D) step = D H^H W residual`. One segment fills one SIMD lane. A Cholesky
 * factor gives the step, and Takahashi's recursion the diagonal of the inverse.
 * `unknown` says whether data moves each sample of the frame.
 */
std::unique_ptr<equalizer> make_banded_equalizer(const knot_grid& grid,
                                                 const std::vector<bool>& unknown);

/*!
 * \brief The frequency-domain equalizer. Its work hardly depends on the taps.
 *
 * Each tap is a straight line in time over a slot. One weight for each FFT bin undoes the mean
 * channel, and conjugate gradients then remove what Doppler leaks between bins, for as many steps
 * as the tolerable noise asks. It always takes the whole frame.
 */
std::unique_ptr<equalizer> make_fft_equalizer(const knot_grid& grid, const slot_layout& layout);

} // namespace gr::otfs
