// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/equalizers/segments.h"

#include "engine/table.h"

#include <limits>

namespace gr::otfs
{
namespace
{

// Past this, a batch's factor falls out of the cache.
constexpr int max_kept = 320;
constexpr int extra_overlap = 4;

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

std::vector<segment> cut(const std::vector<run>& runs, run window, int longest, int overlap)
{
    std::vector<segment> segments;
    for (const auto& [first, last] : runs) {
        const int begin = std::max(first, window.first);
        const long length = std::max(std::min(last, window.second) - begin, 0);
        const long pieces = round_up(length, longest) / longest;
        for (int piece = 0; piece < pieces; piece++) {
            const int from = begin + length * piece / pieces;
            const int to = begin + length * (piece + 1) / pieces;
            const int start = std::max(from - overlap, first), end = std::min(to + overlap, last);
            segments.push_back({start, end - start, from, to, start > first, end < last});
        }
    }
    return segments;
}

} // namespace

int max_segment_length(int taps) { return max_kept + 2 * (taps + extra_overlap); }

std::vector<segment> plan_segments(const std::vector<bool>& unknown, int taps, int from, int to)
{
    const auto runs = coupled_runs(unknown, taps);
    std::vector<segment> best;
    double least = std::numeric_limits<double>::infinity();
    for (int longest = max_kept; longest >= 32; longest--) {
        auto segments = cut(runs, {from, to}, longest, taps + extra_overlap);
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
