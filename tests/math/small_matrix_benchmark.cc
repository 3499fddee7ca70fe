// SPDX-License-Identifier: GPL-3.0-or-later
// Why the tracker does not use Eigen's kernels, which are fixed at compile time to the oldest CPU.
// The sizes are those of 12 paths on `mobile`. Items are calls.
#include "math/small_matrix.h"

#include "benchmarks.h"

#include <Eigen/Dense>

using namespace gr::otfs;

namespace
{

constexpr int taps = 15, rows = 24, columns = 34, states = 54;

void product_by_small_matrix(benchmark::State& state)
{
    small_matrix<float> a, b, product;
    a.set_zero(taps, rows);
    b.set_zero(rows, columns);
    measure(state, 1, [&] { multiply(a, b, product); });
}
BENCHMARK(product_by_small_matrix);

void product_by_eigen(benchmark::State& state)
{
    Eigen::MatrixXf a = Eigen::MatrixXf::Zero(taps, rows), b = Eigen::MatrixXf::Zero(rows, columns),
                    product = a * b;
    measure(state, 1, [&] { product.noalias() = a * b; });
}
BENCHMARK(product_by_eigen);

void inverse_by_small_matrix(benchmark::State& state)
{
    small_matrix<double> a, scratch;
    a.set_zero(states, states);
    for (int i = 0; i < states; i++)
        a[i][i] = 1;
    measure(state, 1, [&] { invert_symmetric(a, scratch); });
}
BENCHMARK(inverse_by_small_matrix);

void inverse_by_eigen(benchmark::State& state)
{
    Eigen::MatrixXd a = Eigen::MatrixXd::Identity(states, states);
    Eigen::LLT<Eigen::MatrixXd> factor(states);
    measure(state, 1, [&] {
        factor.compute(a);
        factor.solveInPlace(a.setIdentity());
    });
}
BENCHMARK(inverse_by_eigen);

} // namespace
