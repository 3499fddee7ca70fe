// SPDX-License-Identifier: GPL-3.0-or-later
#include "benchmarks.h"
#include "frontend/front_end.h"
#include "frontend/frontend_fixtures.h"
#include "frontend/kernels.h"

namespace gr::otfs
{
namespace
{

enum class band { noise, clean, narrow_signal };

//! The whole front end, in samples. The arguments are the format's scale, and `excision`.
void front_end_on(benchmark::State& state, band what)
{
    constexpr int length = 1 << 17, batch = 4096;
    const auto format = mobile_like_format(state.range(0));
    auto samples = received_signal(length);
    if (what == band::narrow_signal)
        add_narrow_signal(samples);
    std::mt19937 random(2);
    std::normal_distribution<float> noise;
    if (what == band::noise)
        std::generate(samples.begin(), samples.end(), [&] {
            return gr_complex{noise(random), noise(random)};
        });
    front_end stages(format, 1, 0, state.range(1));
    const gr_complex* input = samples.data();
    measure(state, length, [&] {
        for (int first = 0; first < length; first += batch) {
            stages.push(&input, first, batch);
            stages.release(stages.ready());
        }
    });
}
BENCHMARK_CAPTURE(front_end_on, clean, band::clean)->ArgsProduct({{1, 8}, {0, 1}});
BENCHMARK_CAPTURE(front_end_on, noise, band::noise)->ArgsProduct({{1}, {0, 1}});
BENCHMARK_CAPTURE(front_end_on, narrow_signal, band::narrow_signal)->ArgsProduct({{1, 8}, {1}});

void front_end_cell_energies(benchmark::State& state)
{
    const auto samples = received_signal(2048);
    std::vector<float> energies(samples.size() / 8);
    measure(state, samples.size(), [&] {
        frontend_kernels::cell_energies(samples.data(), 8, energies.data(), energies.size());
    });
}
BENCHMARK(front_end_cell_energies);

void front_end_first_over(benchmark::State& state)
{
    const std::vector<float> values(512, 1);
    measure(state, values.size(), [&] {
        benchmark::DoNotOptimize(frontend_kernels::first_over(values.data(), values.size(), 2));
    });
}
BENCHMARK(front_end_first_over);

} // namespace
} // namespace gr::otfs
