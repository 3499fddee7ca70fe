// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/small_matrix.h"

#include <vector>

namespace gr::otfs
{

//! An iterated extended Kalman filter on real states, which may come and go.
class kalman_filter
{
public:
    //! The Jacobian of a transition is the identity plus these.
    struct term {
        int row, column;
        double factor;
    };

    int size() const { return d_mean.size(); }
    double& operator[](int state) { return d_mean[state]; }
    double operator[](int state) const { return d_mean[state]; }
    double variance(int state) const { return d_covariance[state][state]; }
    double covariance(int a, int b) const { return d_covariance[a][b]; }

    //! Add an independent state. Within an update, it joins the prior too.
    void append(double mean, double variance);
    void erase(int first, int count);
    //! Make a state a fresh draw of zero mean, independent of the rest.
    void redraw(int state, double variance);

    //! Carry the covariance through a transition. The caller moves the mean.
    void propagate(const std::vector<term>& jacobian);
    void add_noise(int state, double variance) { d_covariance[state][state] += variance; }

    //! Update with a direct measurement of one state.
    void observe(int state, double value, double variance);

    //! Fix the prior for the steps that follow. False if rounding has spoilt the covariance.
    bool begin_update();
    /*!
     * One Gauss-Newton step, for a measurement with Jacobian H, noise R and residual r at the
     * present mean. `information` is the lower triangle of H' R^-1 H, and `gradient` is H' R^-1 r.
     */
    bool step(const small_matrix<double>& information, const std::vector<double>& gradient);
    //! The square of a state's correction in this update, and what the filter expected it to be.
    std::pair<double, double> correction(int state) const;

private:
    std::vector<double> d_mean, d_prior_mean, d_prior_variance, d_scratch_row;
    small_matrix<double> d_covariance, d_prior_information, d_scratch;
};

} // namespace gr::otfs
