// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/phase_slips.h"

#include <algorithm>

namespace gr::otfs
{
namespace
{

constexpr size_t max_fades = 3; // each multiplies the corrections by four

//! The blocks that are noisier than their neighbours, up to max_fades of the worst.
std::vector<int> deepest_fades(const std::vector<float>& noise)
{
    std::vector<int> fades;
    for (size_t b = 0; b + 1 < noise.size(); b++)
        if (noise[b] > noise[b + 1] && (b == 0 || noise[b] >= noise[b - 1]))
            fades.push_back(b);
    std::stable_sort(fades.begin(), fades.end(), [&](int a, int b) { return noise[a] > noise[b]; });
    fades.resize(std::min(fades.size(), max_fades));
    return fades;
}

void add_slip(std::vector<gr_complex>& turns, size_t block, int quarters)
{
    static const gr_complex quarter_turns[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    if (quarters)
        turns[block] = 0;
    for (size_t b = block + 1; b < turns.size(); b++)
        turns[b] *= quarter_turns[quarters];
}

} // namespace

std::vector<std::vector<gr_complex>> slip_corrections(const std::vector<float>& block_noise)
{
    std::vector<std::vector<gr_complex>> corrections;
    // Each digit, in base 4, is the slip in one fade.
    const auto fades = deepest_fades(block_noise);
    for (int digits = 0; digits < 1 << 2 * fades.size(); digits++) {
        auto& turns = corrections.emplace_back(block_noise.size(), 1);
        for (size_t f = 0; f < fades.size(); f++)
            add_slip(turns, fades[f], digits >> 2 * f & 3);
    }
    // A fade that is shorter than a block may not show in its noise.
    for (int block = 0; block + 1 < int(block_noise.size()); block++)
        if (!std::count(fades.begin(), fades.end(), block))
            for (const int quarters : {1, 2, 3})
                add_slip(corrections.emplace_back(block_noise.size(), 1), block, quarters);
    return corrections;
}

} // namespace gr::otfs
