// SPDX-License-Identifier: GPL-3.0-or-later
// Items are output samples.
#include "channel/interpolator.h"
#include "channel/kernels.h"

#include "benchmarks.h"

#include <numeric>

using namespace gr::otfs;

namespace
{

constexpr int count = 1024;
const auto in = gaussian(count + interpolator::length, 1);

void channel_delay(benchmark::State& state)
{
    std::vector<float> out(count);
    const float* kernel = interpolator::instance().kernel(0.3);
    measure(state, count, [&] { channel_kernels::delay(in.data(), kernel, out.data(), count); });
}
BENCHMARK(channel_delay);

void channel_add_faded(benchmark::State& state)
{
    std::vector<float> re(count), im(count);
    const std::array<gr_complex, 4> cubic = {1.0f, 1e-3f, 1e-6f, 1e-9f};
    measure(state, count, [&] {
        channel_kernels::add_faded(in.data(), &in[1], cubic, 0, re.data(), im.data(), count);
    });
}
BENCHMARK(channel_add_faded);

void channel_resample(benchmark::State& state)
{
    std::vector<int> firsts(count);
    std::iota(firsts.begin(), firsts.end(), 0);
    std::vector<const float*> kernels;
    for (const int n : firsts)
        kernels.push_back(interpolator::instance().kernel(n * 50e-6));
    std::vector<gr_complex> out(count);
    measure(state, count, [&] {
        channel_kernels::resample(in.data(), &in[1], firsts.data(), kernels.data(), out.data(),
                                  count);
    });
}
BENCHMARK(channel_resample);

void channel_to_gaussian(benchmark::State& state)
{
    std::vector<float> re, im;
    measure(state, count, [&] {
        re.assign(count, 0.3f); // the kernel works in place
        im.assign(count, 1.1f);
        channel_kernels::to_gaussian(re.data(), im.data(), 1, count);
    });
}
BENCHMARK(channel_to_gaussian);

} // namespace
