// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/kalman_filter.h"
#include "tracking/observation.h"

namespace gr::otfs
{

//! Follows the middle of the received spectrum and its drift. It needs no paths.
class carrier_filter
{
public:
    void reset();
    //! `removed_hz` is the frame's carrier offset, and `step_s` the time between its instants.
    void update(const observation& observed, double removed_hz, double step_s, double elapsed_s);

    double offset_hz() const { return d_filter[offset]; }
    double drift_hz_per_s() const { return d_filter[drift]; }
    double drift_variance() const { return d_filter.variance(drift); }

private:
    enum state { offset, drift };

    kalman_filter d_filter;
    std::vector<kalman_filter::term> d_jacobian;
    double d_scatter_hz2 = 0; //!< of one frame's measurement
    long d_updates = 0;
};

} // namespace gr::otfs
