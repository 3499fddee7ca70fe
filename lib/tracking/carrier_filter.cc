// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/carrier_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

//! Wide enough for a low orbit at Ka band, where the drift reaches 10 kHz/s.
constexpr double first_drift_variance = 25e6;
//! Variances added in each second: a crystal wanders by some hertz, and its drift by some tens.
constexpr double offset_noise = 10, drift_noise = 1e3;
//! The first measurement is taken to err by a quarter of a frame's Doppler resolution. The error is
//! then measured, as a mean over this many frames.
constexpr double first_error_bins = 0.25;
constexpr long scatter_memory_frames = 64;

//! The mean turn from one instant to the next, weighted by power.
double mean_turn_rad(const observation& observed)
{
    gr_complex sum = 0;
    for (int tap = 0; tap < observed.grid.taps; tap++) {
        const auto* values = reinterpret_cast<const gr_complex*>(observed.taps[tap]);
        for (int pair = 0; pair < observed.grid.pairs; pair++, values += observed.grid.instants)
            for (int k = 1; k < observed.grid.instants; k++)
                sum += values[k] * std::conj(values[k - 1]);
    }
    return std::arg(sum);
}

} // namespace

void carrier_filter::reset()
{
    d_filter.erase(0, d_filter.size());
    d_filter.append(0, 0);
    d_filter.append(0, first_drift_variance);
    d_updates = 0;
}

void carrier_filter::update(const observation& observed, double removed_hz, double step_s,
                            double elapsed_s)
{
    const double measured_hz = removed_hz + mean_turn_rad(observed) / (2 * M_PI * step_s);
    if (d_updates++ == 0) {
        d_scatter_hz2 = std::pow(first_error_bins / (observed.grid.instants * step_s), 2);
        d_filter[offset] = measured_hz;
        d_filter.add_noise(offset, d_scatter_hz2);
        return;
    }
    d_jacobian.assign({{offset, drift, elapsed_s}});
    d_filter.propagate(d_jacobian);
    d_filter[offset] += elapsed_s * d_filter[drift];
    d_filter.add_noise(offset, offset_noise * elapsed_s);
    d_filter.add_noise(drift, drift_noise * elapsed_s);
    const double error_hz = measured_hz - d_filter[offset];
    d_scatter_hz2 +=
        (error_hz * error_hz - d_scatter_hz2) / std::min(d_updates, scatter_memory_frames);
    d_filter.observe(offset, measured_hz, d_scatter_hz2 + 1e-6);
}

} // namespace gr::otfs
