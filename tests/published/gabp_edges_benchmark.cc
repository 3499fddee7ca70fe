// SPDX-License-Identifier: GPL-3.0-or-later
// Items are edges between a received value and a symbol.
#include "published/gabp_edges.h"

#include "benchmarks.h"

using namespace gr::otfs;

namespace
{

void gabp_iteration(benchmark::State& state)
{
    constexpr int slots = 16, rows = 32, nodes = slots * rows, size = nodes * rows; // as in `ito`
    const auto values = complex_gaussian(3 * size);
    const std::vector<float> uncertainty(size, 0.01f), node_variance(nodes, 0.3f);
    const gabp_edges::node_sums sums = {&values[size], &values[2 * size],    uncertainty.data(),
                                        values.data(), node_variance.data(), 0.1f};
    gabp_edges edges(values.data(), slots, rows);
    std::vector<gabp_edges::complex> mean(size);
    std::vector<float> variance(size);
    measure(state, nodes * nodes, [&] {
        edges.combine(sums, 0.5f, mean.data(), variance.data());
        edges.denoise(state.range(), mean.data(), variance.data());
    });
}
BENCHMARK(gabp_iteration)->ArgName("bits")->Arg(2)->Arg(4);

} // namespace
