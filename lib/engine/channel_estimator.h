// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/doppler_basis.h"

#include <memory>

namespace gr::otfs
{

struct channel_estimate {
    explicit channel_estimate(const knot_grid& grid)
        : taps(grid.complex_field()), error(grid.real_field()), residual(grid.series(2 * grid.rx)),
          doubt(grid.series(grid.rx)), noise(grid.rx), tap_power(grid.taps)
    {
    }
    table taps;
    table error;              //!< the variance of each tap
    table residual;           //!< the samples, less what the signal's mean explains
    table doubt;              //!< the variance that the error of the taps leaves in that residual
    std::vector<float> noise; //!< for each receive antenna
    std::vector<float> tap_power; //!< the mean of |taps|^2 over time and antenna pairs
    doppler_band band;
    bool band_learnt = false; //!< from this frame
};

//! What earlier frames say of a channel, on the scale of the samples.
struct channel_prior {
    //! [rx antenna, tx antenna, tap, knot]; empty for zero.
    std::vector<gr_complex> taps;
    std::vector<float> tap_power; //!< of what `taps` leaves out; empty if only the band is known
    float noise = 0;
    doppler_band band;

    //! Whether it knows more than the band to start from.
    bool guides() const { return !tap_power.empty(); }
};

//! Whether an update may change the Doppler band.
enum class band_search { none, full };

/*!
 * \brief Sparse Bayesian learning of a time-varying channel from pilots and soft data.
 *
 * Each tap is a short sum of prolate sequences. The weights' mean comes from preconditioned
 * conjugate gradients, so no dictionary is formed. The tap powers, which all antenna pairs share,
 * the Doppler band and the noise power are those of greatest evidence. The variance of the soft
 * data counts as noise in the samples that it reaches.
 */
class channel_estimator
{
public:
    using ladder = std::shared_ptr<const std::vector<doppler_basis>>;

    //! For the best SIMD target of this machine.
    static std::unique_ptr<channel_estimator> make(const knot_grid& grid, ladder bands);
    virtual ~channel_estimator() = default;

    /*!
     * Start a frame. `samples` is a complex series of about unit power that outlives the frame.
     * A `prior` describes the channel before they were multiplied by `scale`.
     */
    virtual void begin(const table& samples, const channel_prior& prior = {}, float scale = 1) = 0;
    //! For baselines: fix the channel and the noise power for the rest of the frame.
    virtual void assume(const table& taps, float noise) = 0;
    /*!
     * Improve the estimate, given what is now believed of the signal. `tolerance` scales the error
     * that the solver may leave; extrapolation magnifies it.
     */
    virtual const channel_estimate& update(const soft_signal& signal,
                                           band_search search = band_search::full,
                                           float tolerance = 1) = 0;
};

} // namespace gr::otfs
