// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/segments.h"

#include "receiver/table.h"

#include <limits>

namespace gr::otfs
{
namespace
{

using run = std::pair<int, int>;

std::vector<run> coupled_runs(const std::vector<bool>& unknown, int taps)
{
    std::vector<run> runs;
    for (int n = 0; n < int(unknown.size()); n++) {
        if (!unknown[n])
            continue;
        if (runs.empty() || n - runs.back().second >= taps - 1)
            runs.emplace_back(n, n);
        runs.back().second = n + 1;
    }
    return runs;
}

std::vector<segment> cut(const std::vector<run>& runs, int longest, int overlap)
{
    std::vector<segment> segments;
    for (const auto& [first, last] : runs) {
        const long length = last - first, pieces = round_up(length, longest) / longest;
        for (int piece = 0; piece < pieces; piece++) {
            const int from = first + length * piece / pieces;
            const int to = first + length * (piece + 1) / pieces;
            const int start = std::max(from - overlap, first), end = std::min(to + overlap, last);
            segments.push_back({start, end - start, from, to, start > first, end < last});
        }
    }
    return segments;
}

} // namespace

std::vector<segment> plan_segments(const std::vector<bool>& unknown, int taps)
{
    const auto runs = coupled_runs(unknown, taps);
    std::vector<segment> best;
    double least = std::numeric_limits<double>::infinity();
    // Past the longest, a batch's factor falls out of the cache.
    for (int longest = 320; longest >= 32; longest -= 4) {
        auto segments = cut(runs, longest, taps + 8);
        int length = 0;
        for (const auto& s : segments)
            length = std::max(length, s.length);
        // A cut loses a little, so it must save a tenth of the work.
        if (const double work = 1.0 * round_up(segments.size(), max_lanes) * length;
            work < 0.9 * least) {
            least = work;
            best = std::move(segments);
        }
    }
    return best;
}

} // namespace gr::otfs
