// SPDX-License-Identifier: GPL-3.0-or-later
// Items are output samples, or for a correlation its products.
#include "math/sample_kernels.h"

#include "benchmarks.h"

#include <numeric>

namespace
{

namespace kernels = gr::otfs::sample_kernels;

constexpr int count = 2048; // about a frame of `mobile`, and within the first-level cache
constexpr int chirp = 96, lags = 32;
const auto in = complex_gaussian(2 * count);
std::vector<gr_complex> out(2 * count);

void weighted_sum(benchmark::State& state)
{
    const auto weights = gaussian(state.range(), 1);
    std::vector<int> offsets(weights.size());
    std::iota(offsets.begin(), offsets.end(), 0);
    measure(state, count, [&] {
        kernels::weighted_sum(in.data(), offsets.data(), weights.data(), weights.size(), out.data(),
                              count, state.range(1));
    });
}
BENCHMARK(weighted_sum)->ArgNames({"taps", "runs"})->Args({17, 0})->Args({33, 0})->Args({33, 2});

//! A kernel that needs no setting up.
void sample_kernel(benchmark::State& state, int items, void (*run)())
{
    measure(state, items, run);
}

std::vector<float> powers(count);

// clang-format off
BENCHMARK_CAPTURE(sample_kernel, correlate, chirp * lags,
    [] { kernels::correlate(in.data(), &in[count], chirp, out.data(), lags); });
BENCHMARK_CAPTURE(sample_kernel, correlate_walsh, 64 * lags,
    [] { kernels::correlate_walsh(in.data(), &in[count], 64, out.data(), 32, lags); });
BENCHMARK_CAPTURE(sample_kernel, mix, count,
    [] { kernels::mix(in.data(), out.data(), count, 0.01, 1, 0.02f); });
BENCHMARK_CAPTURE(sample_kernel, split_phases, 2 * count,
    [] { kernels::split_phases(in.data(), count, 2, out.data(), count); });
BENCHMARK_CAPTURE(sample_kernel, add_scaled, count,
    [] { kernels::add_scaled(out.data(), in.data(), {0.6f, 0.8f}, count); });
BENCHMARK_CAPTURE(sample_kernel, add_power_of_sum, count,
    [] { kernels::add_power_of_sum(powers.data(), in.data(), &in[count], 0.5f, count); });
BENCHMARK_CAPTURE(sample_kernel, energy, count,
    [] { powers[0] = kernels::energy(in.data(), count); });
BENCHMARK_CAPTURE(sample_kernel, sum, count,
    [] { out[0] = kernels::sum(in.data(), count); });
BENCHMARK_CAPTURE(sample_kernel, copy_sane, count,
    [] { kernels::copy_sane(in.data(), out.data(), count, 1e6f); });
BENCHMARK_CAPTURE(sample_kernel, saturate, count,
    [] { kernels::saturate(out.data(), count, 1); });
// clang-format on

} // namespace
