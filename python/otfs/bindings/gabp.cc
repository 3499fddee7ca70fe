// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "published/gabp_edges.h"

namespace gr::otfs::bindings
{
namespace
{

using complex = gabp_edges::complex;

gabp_edges make_edges(const array<complex>& spreading)
{
    require(spreading.ndim() == 3 && spreading.shape(0) == spreading.shape(1),
            "spreading must be [L, L, K]");
    return gabp_edges(spreading.data(), spreading.shape(0), spreading.shape(2));
}

py::tuple combine(gabp_edges& edges, const array<complex>& gain, const array<complex>& cross,
                  const array<float>& uncertainty, const array<complex>& residual,
                  const array<float>& variance, float noise_power, float damping)
{
    const int nodes = edges.slots() * edges.rows(), size = nodes * edges.rows();
    array<complex> matched({edges.slots(), edges.rows()});
    array<float> precision({edges.slots(), edges.rows()});
    edges.combine({sized(gain, size, "gain"), sized(cross, size, "cross"),
                   sized(uncertainty, size, "uncertainty"), sized(residual, nodes, "residual"),
                   sized(variance, nodes, "variance"), noise_power},
                  damping, matched.mutable_data(), precision.mutable_data());
    return py::make_tuple(matched, precision);
}

void add_priors(gabp_edges& edges, const array<complex>& matched, const array<float>& precision)
{
    const int cells = edges.slots() * edges.rows();
    edges.add_priors(sized(matched, cells, "matched"), sized(precision, cells, "precision"));
}

py::tuple denoise(gabp_edges& edges, int bits_per_symbol)
{
    array<complex> mean({edges.slots() * edges.rows(), edges.rows()});
    array<float> variance({edges.slots() * edges.rows(), edges.rows()});
    edges.denoise(bits_per_symbol, mean.mutable_data(), variance.mutable_data());
    return py::make_tuple(mean, variance);
}

const registration gabp([](py::module_&, py::module_& core) {
    py::class_<gabp_edges>(core, "gabp_edges", "See lib/published/gabp_edges.h.")
        .def(py::init(&make_edges), "spreading"_a)
        .def_readonly_static("max_symbols", &gabp_edges::max_symbols)
        .def("reset", &gabp_edges::reset)
        .def("combine", &combine, "gain"_a, "cross"_a, "uncertainty"_a, "residual"_a, "variance"_a,
             "noise_power"_a, "damping"_a)
        .def("add_priors", &add_priors, "matched"_a, "precision"_a)
        .def("denoise", &denoise, "bits_per_symbol"_a);
});

} // namespace
} // namespace gr::otfs::bindings
