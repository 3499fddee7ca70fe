// SPDX-License-Identifier: GPL-3.0-or-later
#include "published/gabp_edges.h"

#include "simd_targets.h"

using namespace gr::otfs;

TEST(gabp_edges, every_target_matches_the_portable_one)
{
    constexpr int slots = 3, rows = 19, nodes = slots * rows, size = nodes * rows;
    const auto values = gaussian(6 * size, 0.2f);
    const auto* random = reinterpret_cast<const gabp_edges::complex*>(values.data());
    const std::vector<float> uncertainty(size, 0.01f), variance(nodes, 0.3f);
    for (const int bits : {1, 2, 4, 6})
        expect_targets_agree(
            [&] {
                gabp_edges edges(random, slots, rows);
                std::vector<float> out(3 * (nodes + size));
                auto* pairs = reinterpret_cast<gabp_edges::complex*>(&out[nodes + size]);
                for (const float damping : {1.0f, 0.5f, 0.5f}) {
                    edges.combine({random + size, random + 2 * size, uncertainty.data(), random,
                                   variance.data(), 0.1f},
                                  damping, pairs, out.data());
                    edges.denoise(bits, pairs + nodes, &out[nodes]);
                }
                return out;
            },
            1e-4f);
}
