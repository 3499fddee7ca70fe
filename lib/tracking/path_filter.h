// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/kalman_filter.h"
#include "tracking/observation.h"

namespace gr::otfs
{

/*!
 * \brief Finds paths and follows them, all in one Kalman filter.
 *
 * Paths that one frame cannot tell apart have strongly correlated errors. The joint covariance is
 * what lets later frames separate them.
 */
class path_filter
{
public:
    struct variances {
        double doppler, delay, gain;
    };

    explicit path_filter(int max_paths) : d_max_paths(max_paths) {}
    //! Forget every path.
    void reset(int pairs);
    const path_set& set() const { return d_set; }
    //! Of path `index`, `frames` from now.
    variances variances_after(int index, double frames) const;
    //! The share of the last snapshot's energy that the paths left over.
    double residual_share() const { return d_residual_share; }
    double doppler_rate_variance() const { return d_filter.variance(doppler_rate); }

    void advance(const frame_change& change);
    /*!
     * `residual` is the observation less `set()`, which `model` must have synthesized last. With
     * `max_doppler` above zero, look that far for a new path.
     */
    void update(const observation& observed, path_model& model, small_matrix<float>& residual,
                double max_doppler);

private:
    //! The last three are one frame's random steps, which the radios give to all paths alike.
    enum shared_state {
        inner_delay_rate,
        doppler_rate,
        delay_rate,
        phase_step,
        doppler_step,
        delay_step,
        shared_states
    };
    struct track_quality {
        double process_noise; //!< the share of the path's power that is new in each frame
        int weak_fits;
    };

    int first_state(int index) const
    {
        return shared_states + index * path_model::states_per_path(d_pairs);
    }
    double power(int index) const;
    double gain_variance(int index) const;
    bool fit(path_model& model, const small_matrix<float>& residual, double noise);
    void read_states();
    void add_path(const path& found, const path_model::grid& grid);
    void adapt_process_noise(int paths);
    void drop_a_weak_path(int taps);

    int d_max_paths, d_pairs = 1;
    kalman_filter d_filter;
    path_set d_set;
    std::vector<track_quality> d_quality;
    std::array<double, shared_states> d_shared_noise{};
    double d_residual_share = 0;
    std::vector<kalman_filter::term> d_jacobian;
    small_matrix<double> d_information;
    std::vector<double> d_gradient;
};

} // namespace gr::otfs
