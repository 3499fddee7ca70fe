// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "engine/estimators/channel_estimator.h"

namespace gr::otfs::bindings
{
namespace
{

//! The engine's estimator alone, so that the OFDM baseline learns its channel the same way.
class array_estimator
{
public:
    array_estimator(const frame_format& format, int rx_antennas)
        : d_grid(format, rx_antennas), d_samples(d_grid.series(2 * d_grid.rx)), d_signal(d_grid),
          d_estimator(make_bayesian_estimator(d_grid))
    {
        // The frame before may reach into this one.
        for (int t = 0; t < d_grid.tx; t++)
            std::fill_n(d_signal.variance[t] - d_grid.lanes, d_grid.lanes, 1.0f);
        d_estimator->begin(d_samples);
    }

    void begin(const array<gr_complex>& samples)
    {
        d_grid.to_series(sized(samples, d_grid.rx * d_grid.received, "samples"), 1, d_samples);
        d_estimator->begin(d_samples);
    }

    py::tuple update(const array<gr_complex>& mean, const array<float>& variance)
    {
        const auto& g = d_grid;
        g.to_series(sized(mean, g.tx * g.received, "mean"), 1, d_signal.mean);
        const float* spread = sized(variance, g.tx * g.received, "variance");
        for (int t = 0; t < g.tx; t++)
            std::copy_n(spread + t * g.received, g.received, d_signal.variance[t]);
        const channel_estimate& found = d_estimator->update(d_signal);

        array<gr_complex> taps({g.rx, g.tx, g.taps, g.received});
        g.to_taps(found.taps, 1, taps.mutable_data());
        array<float> estimation_noise({g.rx, g.received});
        for (int r = 0; r < g.rx; r++)
            std::copy_n(found.estimation_noise[r], g.received, estimation_noise.mutable_data(r));
        return py::make_tuple(taps, estimation_noise, to_array(found.noise));
    }

private:
    knot_grid d_grid;
    table d_samples;
    soft_signal d_signal;
    std::unique_ptr<channel_estimator> d_estimator;
};

const registration estimator([](py::module_&, py::module_& core) {
    py::class_<array_estimator>(core, "channel_estimator")
        .def(py::init<const frame_format&, int>(), "format"_a, "rx_antennas"_a)
        .def("begin", &array_estimator::begin, "samples"_a, "A frame [R, n] of unit power.")
        .def("update", &array_estimator::update, "mean"_a, "variance"_a,
             "From the soft signal [T, n]: taps [R, T, L, n], the variance [R, n] that their error "
             "adds to the samples, and the noise power [R].");
});

} // namespace
} // namespace gr::otfs::bindings
