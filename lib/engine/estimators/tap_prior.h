// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimators/channel_estimator.h"

namespace gr::otfs
{

// An update has rounds, each of which solves for the taps and then learns their powers and the
// noise.
constexpr int max_rounds = 8;
// Of the solver in a round. While the prior and the noise are guesses, an exact solution is wasted.
constexpr int informed_steps = 10, uninformed_steps = 3;
// The estimate's own error costs 1 for each weight determined. The solver stops at this share.
constexpr float small_gain = 0.5f;

/*!
 * \brief The power that an estimator expects in each tap, learnt within the frame.
 *
 * All antenna pairs share it. Arrays of floats here have a value for each lane of a real field.
 */
class tap_prior
{
public:
    explicit tap_prior(const knot_grid& grid);

    //! Start a frame from what earlier ones showed, or else with equal powers.
    void begin(const channel_prior& known, float scale);
    //! The variance of each lane's basis weights. The address does not change.
    const float* variance() const { return d_variance[0]; }

    /*!
     * MacKay's update, from the `energy` of each lane's weights, how many of them the samples have
     * `determined`, and the weighted signal energy behind them. Earlier frames count as one more
     * weight. The powers add up to `least_total` or more.
     */
    void learn(const float* energy, const float* determined, const float* evidence,
               float least_total);

private:
    void spread();

    const knot_grid g;
    table d_variance;
    std::vector<float> d_power, d_expected_power;
    bool d_guided = false;
};

//! Fill in `estimate.tap_power` from its taps.
void measure_tap_powers(const knot_grid& grid, channel_estimate& estimate);

//! The noise power to start a frame from.
float initial_noise(const channel_prior& known, float scale);
//! Move `noise` to what was `measured`. Returns whether it changed little.
bool update_noise(float& noise, float measured);
//! A wrong prior passes the signal off as noise, and learning cannot get out of that.
inline bool contradicts_prior(float noise, float expected_noise)
{
    return noise > 3 * expected_noise;
}
//! Pilots in a fade understate the channel, so most of the power that is not noise is kept for it.
inline float least_channel_power(float noise) { return 0.8f * (1 - noise); }

} // namespace gr::otfs
