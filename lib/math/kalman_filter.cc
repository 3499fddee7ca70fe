// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/kalman_filter.h"

#include <algorithm>

namespace gr::otfs
{
namespace
{

void add_scaled(const double* __restrict from, double factor, double* __restrict to, int count)
{
    for (int i = 0; i < count; i++)
        to[i] += factor * from[i];
}

void append_diagonal(small_matrix<double>& a, double value, small_matrix<double>& scratch)
{
    const int size = a.rows();
    scratch = a;
    a.set_zero(size + 1, size + 1);
    for (int i = 0; i < size; i++)
        std::copy_n(scratch[i], size, a[i]);
    a[size][size] = value;
}

} // namespace

void kalman_filter::append(double mean, double variance)
{
    if (d_prior_information.rows() == size()) {
        append_diagonal(d_prior_information, 1 / variance, d_scratch);
        d_prior_mean.push_back(mean);
        d_prior_variance.push_back(variance);
    }
    append_diagonal(d_covariance, variance, d_scratch);
    d_mean.push_back(mean);
}

void kalman_filter::erase(int first, int count)
{
    d_mean.erase(d_mean.begin() + first, d_mean.begin() + first + count);
    d_scratch = d_covariance;
    d_covariance.set_zero(size(), size());
    for (int i = 0; i < size(); i++) {
        const double* from = d_scratch[i < first ? i : i + count];
        std::copy_n(from, first, d_covariance[i]);
        std::copy_n(from + first + count, size() - first, d_covariance[i] + first);
    }
    d_prior_information.set_zero(0, 0);
    d_prior_mean.clear();
    d_prior_variance.clear();
}

void kalman_filter::redraw(int state, double variance)
{
    for (int i = 0; i < size(); i++)
        d_covariance[i][state] = d_covariance[state][i] = 0;
    d_covariance[state][state] = variance;
    d_mean[state] = 0;
}

void kalman_filter::propagate(const std::vector<term>& jacobian)
{
    d_scratch = d_covariance;
    for (const auto& t : jacobian)
        add_scaled(d_covariance[t.column], t.factor, d_scratch[t.row], size());
    d_covariance.set_transpose(d_scratch);
    d_scratch = d_covariance;
    for (const auto& t : jacobian)
        add_scaled(d_scratch[t.column], t.factor, d_covariance[t.row], t.row + 1);
    for (int i = 0; i < size(); i++)
        for (int j = 0; j < i; j++)
            d_covariance[j][i] = d_covariance[i][j];
}

void kalman_filter::observe(int state, double value, double variance)
{
    auto& shared = d_scratch_row;
    shared.assign(d_covariance[state], d_covariance[state] + size());
    const double inverse = 1 / (shared[state] + variance);
    add_scaled(shared.data(), (value - d_mean[state]) * inverse, d_mean.data(), size());
    for (int i = 0; i < size(); i++)
        add_scaled(shared.data(), -shared[i] * inverse, d_covariance[i], size());
}

bool kalman_filter::begin_update()
{
    d_prior_mean = d_mean;
    d_prior_variance.resize(size());
    for (int i = 0; i < size(); i++)
        d_prior_variance[i] = variance(i);
    d_prior_information = d_covariance;
    return invert_symmetric(d_prior_information, d_scratch);
}

bool kalman_filter::step(const small_matrix<double>& information,
                         const std::vector<double>& gradient)
{
    auto& pull = d_scratch_row;
    pull = gradient;
    d_covariance = d_prior_information;
    for (int i = 0; i < size(); i++) {
        if (d_prior_mean[i] != d_mean[i])
            add_scaled(d_prior_information[i], d_prior_mean[i] - d_mean[i], pull.data(), size());
        add_scaled(information[i], 1, d_covariance[i], i + 1);
    }
    if (!invert_symmetric(d_covariance, d_scratch))
        return false;
    for (int i = 0; i < size(); i++)
        add_scaled(d_covariance[i], pull[i], d_mean.data(), size());
    return true;
}

std::pair<double, double> kalman_filter::correction(int state) const
{
    const double change = d_mean[state] - d_prior_mean[state];
    return {change * change, d_prior_variance[state] - variance(state)};
}

} // namespace gr::otfs
