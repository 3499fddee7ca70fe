// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimators/doppler_basis.h"
#include "engine/slot_layout.h"

#include <memory>

namespace gr::otfs
{

//! Single precision holds the solves to about this share of the received power.
constexpr float min_noise = 1e-4f;

// A fit takes some of a sample's noise with it. Estimates of the noise count on this share staying.
constexpr float least_kept_noise = 0.1f;

struct channel_estimate {
    explicit channel_estimate(const knot_grid& grid)
        : taps(grid.complex_field()), error(grid.real_field()), residual(grid.series(2 * grid.rx)),
          estimation_noise(grid.series(grid.rx)), noise(grid.rx), tap_power(grid.taps)
    {
    }
    table taps;
    table error;              //!< the variance of each tap
    table residual;           //!< the samples, less what the signal's mean explains
    table estimation_noise;   //!< the variance that the error of the taps leaves in that residual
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
    //! For baselines: `taps` and `noise` are the truth, and nothing is to be learnt.
    bool exact = false;

    //! Whether it knows more than the band to start from.
    bool guides() const { return !tap_power.empty(); }
};

//! Whether an update may change the Doppler band.
enum class band_search { none, full };

//! The stage that learns the channel and the noise from the samples and what is known of the
//! signal.
class channel_estimator
{
public:
    virtual ~channel_estimator() = default;

    /*!
     * Start a frame. `samples` is a complex series of about unit power that outlives the frame.
     * A `prior` describes the channel before they were multiplied by `scale`.
     */
    virtual void begin(const table& samples, const channel_prior& prior = {}, float scale = 1) = 0;
    /*!
     * Improve the estimate, given what is now believed of the signal. `tolerance` scales the error
     * that the solver may leave; extrapolation magnifies it.
     */
    virtual const channel_estimate& update(const soft_signal& signal,
                                           band_search search = band_search::full,
                                           float tolerance = 1) = 0;
    /*!
     * A hint that the signal ahead of `sample` will not change. Updates may then work on a sliding
     * window, and leave the residual ahead of it stale. A lower `sample` takes the hint back.
     */
    virtual void settle([[maybe_unused]] int sample) {}
};

/*!
 * \brief Sparse Bayesian learning, for any pilot pattern.
 *
 * Each tap is a short sum of prolate sequences. The weights' mean comes from preconditioned
 * conjugate gradients, so no dictionary is formed. The tap powers, which all antenna pairs share,
 * the Doppler band and the noise power are those of greatest evidence. The variance of the soft
 * data counts as noise in the samples that it reaches.
 */
std::unique_ptr<channel_estimator> make_bayesian_estimator(const knot_grid& grid);

/*!
 * \brief The same model, with the channel applied by FFTs on short windows.
 *
 * It keeps to the format's Doppler band and takes no predicted taps. In return its work hardly
 * depends on the taps, and until data is known it visits only the preamble and the known rows.
 */
std::unique_ptr<channel_estimator> make_fft_estimator(const knot_grid& grid,
                                                      const slot_layout& layout);

} // namespace gr::otfs
