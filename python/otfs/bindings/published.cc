// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "published/banded_lmmse.h"
#include "published/message_passing.h"

namespace gr::otfs::bindings
{
namespace
{

using complex128 = std::complex<double>;

//! Holds the arrays of a SciPy CSR matrix for as long as `view` points into them.
struct sparse_model {
    sparse_model(const py::object& matrix, const array<complex128>& samples)
        : starts(matrix.attr("indptr")), indices(matrix.attr("indices")),
          values(matrix.attr("data"))
    {
        const auto [rows, columns] = matrix.attr("shape").cast<std::pair<int, int>>();
        require(matrix.attr("format").cast<std::string>() == "csr", "the matrix must be CSR");
        view = {rows,           columns,       sized(starts, rows + 1, "indptr"),
                indices.data(), values.data(), sized(samples, rows, "samples")};
        view.check(std::min(indices.size(), values.size()));
    }
    array<int> starts, indices;
    array<complex128> values;
    sparse_rows view;
};

const registration published_kernels([](py::module_&, py::module_& core) {
    core.def(
        "message_passing",
        [](const py::object& matrix, const array<complex128>& samples,
           const array<std::complex<float>>& points, int max_iterations, float damping,
           const std::optional<std::pair<array<std::complex<float>>, array<float>>>& priors) {
            const sparse_model model(matrix, samples);
            message_passing detector(model.view, {points.data(), points.data() + points.size()});
            if (priors)
                detector.set_priors(sized(priors->first, model.view.columns, "matched"),
                                    sized(priors->second, model.view.columns, "precision"));
            array<std::complex<float>> estimates(model.view.columns);
            array<float> variances(model.view.columns);
            const int iterations = detector.detect(
                max_iterations, damping, estimates.mutable_data(), variances.mutable_data());
            return py::make_tuple(estimates, variances, iterations);
        },
        "matrix"_a, "samples"_a, "points"_a, "max_iterations"_a, "damping"_a,
        "priors"_a = py::none(),
        "(estimates, variances, iterations) for samples = matrix @ symbols + noise of unit power.");

    py::class_<banded_lmmse>(core, "banded_lmmse",
                             "The model samples = matrix @ x + noise of unit power.")
        .def(py::init([](const py::object& matrix, const array<complex128>& samples) {
                 return banded_lmmse(sparse_model(matrix, samples).view);
             }),
             "matrix"_a, "samples"_a)
        .def(
            "solve",
            [](banded_lmmse& self, const array<complex128>& mean, const array<double>& variance) {
                array<complex128> matched(self.size());
                array<double> gain(self.size());
                self.solve(sized(mean, self.size(), "mean"),
                           sized(variance, self.size(), "variance"), matched.mutable_data(),
                           gain.mutable_data());
                return py::make_tuple(matched, gain);
            },
            "mean"_a, "variance"_a,
            "H^H C^-1 (y - H mean) and diag(H^H C^-1 H), with C the samples' covariance.")
        .def_readonly_static("max_band_values", &banded_lmmse::max_band_values);
});

} // namespace
} // namespace gr::otfs::bindings
