// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/blanker.h"

#include "frontend/kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::otfs
{
namespace
{

constexpr int cell_symbols = 4;
// The level is the higher of the means over these two spans: the short one follows a rise out of a
// fade, and the long one bridges a null.
constexpr int near_cells = 16, far_cells = 64;
// An edge is measured between this many cells on either side, and sought within `edge_search_cells`
// of a rise's start or end.
constexpr int edge_cells = 8, edge_search_cells = 3 * edge_cells;
// Anything that lasts this share of a frame may be one of ours.
constexpr double longest_pulse_frames = 0.75;

// Page's test sums each cell's power less `drift` levels, and decides at `decision` levels. A cell
// of Gaussian samples passes 7 levels once in 300 million.
constexpr float drift = 3, decision = 4;
// The preamble's chirps sweep the channel's response into time, and that has peaks of up to 7 dB.
// One cell needs twice as much, for its own scatter.
constexpr float least_height = 5;
// A rise that does not triple the power within `edge_cells` is fading, and holds nothing back.
constexpr float least_rise = 3;
// An edge must span a factor of 5, and 60% of the pulse's height in dB. Beside a null of flat
// fading, power goes with the square of time, and that makes a factor of 7 only at the very bottom.
constexpr float least_edge = 5, edge_share_of_height = 0.6f;
// No fading makes a peak this high and this short, so it needs no steep edges. The click that the
// exciser leaves of a frequency hop has none.
constexpr int click_cells = 32;
constexpr float click_height = 16;
// A pulse that falls this steeply, and nearly all the way, is judged without waiting for the level
// behind it. The next pulse of a dense train would spoil that level.
constexpr float plain_fall = 24, plain_share_of_height = 0.25f;
// If the level behind a rise stays this far over the one ahead, a burst has begun. Its preamble may
// well stand out, so a pulse there must be 15 dB high.
constexpr float burst_step = 4, least_height_at_burst = 32;
// A cell's gain follows the mean with its neighbours, but by no more than this over its own power.
constexpr float widening = 4;
constexpr float silence = 1e-30f;

//! Empty guards and strong pilots recur in each slot, and then the level must span whole slots.
int far_cells_of_slots(const frame_format& format)
{
    return std::max(far_cells,
                    2 * (format.spec().delay_bins + format.spec().guard_length) / cell_symbols);
}

} // namespace

blanker::blanker(const frame_format::sptr& format)
    : d_own(format, cell_symbols), d_cell_samples(cell_symbols * format->spec().samples_per_symbol),
      d_longest_cells(longest_pulse_frames * format->frame_length() / cell_symbols),
      d_far_cells(d_own.is_level() ? far_cells : far_cells_of_slots(*format)), d_power(d_far_cells),
      d_origin(-d_far_cells)
{
}

int blanker::lookahead(const frame_format& format)
{
    return (far_cells_of_slots(format) + 2) * cell_symbols * format.spec().samples_per_symbol;
}

float blanker::mean(int64_t first, int count)
{
    constexpr int lanes = 8; // separate sums, which the compiler makes vectors of
    const float* values = &power(first);
    float sums[lanes] = {};
    int i = 0;
    for (; i + lanes <= count; i += lanes)
        for (int lane = 0; lane < lanes; lane++)
            sums[lane] += values[i + lane];
    return std::accumulate(values + i, values + count, std::reduce(sums, sums + lanes)) / count;
}

float blanker::quantile(int64_t first, int count, float share)
{
    constexpr int enough = 64; // cells, evenly spread
    d_scratch.clear();
    for (int i = 0, step = std::max(count / enough, 1); i < count; i += step)
        d_scratch.push_back(power(first + i));
    const auto place = d_scratch.begin() + int(d_scratch.size() * share);
    std::nth_element(d_scratch.begin(), place, d_scratch.end());
    return *place;
}

//! The largest ratio across any boundary from `first` to `last`. Nothing under `level` counts.
float blanker::steepest(edge which, int64_t first, int64_t last, float level)
{
    float ratio = 0;
    for (int64_t cell = first; cell <= last; cell++) {
        float high = mean(cell, edge_cells), low = mean(cell - edge_cells, edge_cells);
        if (which == edge::fall)
            std::swap(high, low);
        ratio = std::max(ratio, high / std::max(low, level));
    }
    return ratio;
}

void blanker::measure(const gr_complex* samples, int64_t end)
{
    constexpr int64_t worth_moving = 1024;
    if (const int64_t unused = d_finished - d_far_cells - d_origin; unused > worth_moving) {
        d_power.erase(d_power.begin(), d_power.begin() + unused);
        d_origin += unused;
    }
    const int count = end / d_cell_samples - d_measured;
    d_power.resize(d_power.size() + count);
    frontend_kernels::cell_energies(samples + (d_measured - d_finished) * d_cell_samples,
                                    d_cell_samples, d_power.data() + (d_measured - d_origin),
                                    count);
    d_measured += count;
}

void blanker::resume(int64_t cell)
{
    d_state = state::quiet;
    d_cursor = d_start = cell;
    d_sum = 0;
}

bool blanker::await_rise()
{
    while (d_cursor < d_measured) {
        if (d_sum == 0 || d_cursor - d_start > near_cells) {
            if (d_cursor >= d_level_until) {
                d_level = d_level_before =
                    std::max({mean(d_cursor - near_cells, near_cells),
                              mean(d_cursor - d_far_cells, d_far_cells), silence});
                d_level_until = d_cursor + near_cells;
            }
            const int count = std::min(d_level_until, d_measured) - d_cursor;
            const int skipped =
                frontend_kernels::first_over(&power(d_cursor), count, drift * d_level);
            resume(d_cursor + skipped);
            if (skipped == count)
                continue;
        }
        d_sum = std::max(d_sum + (power(d_cursor++) - drift * d_level), 0.0f);
        if (d_sum > decision * d_level) {
            d_state = state::rising;
            d_end = d_cursor;
            d_sum = 0;
            return true;
        }
    }
    return false;
}

bool blanker::await_fall()
{
    while (d_cursor < d_measured) {
        d_sum += power(d_cursor++) - drift * d_level;
        if (d_sum > 0) {
            d_end = d_cursor;
            d_sum = 0;
        } else if (d_sum < -decision * d_level) {
            d_state = state::fallen;
            return true;
        }
        if (d_cursor - d_start >= d_longest_cells) {
            search_inside();
            return true;
        }
        if (d_state == state::rising && d_cursor >= d_start + edge_search_cells + edge_cells) {
            if (steepest(edge::rise, d_start, d_start + edge_search_cells, d_level) < least_rise) {
                resume(d_start + edge_search_cells);
                return true;
            }
            d_state = state::raised;
        }
    }
    return false;
}

//! The rise in hand is no pulse, but may hold one. Go over it again from its own low level.
void blanker::search_inside()
{
    constexpr float low_share = 0.125f;
    // Doubling makes sure that this ends.
    d_level = std::max(2 * d_level, quantile(d_start, d_end - d_start, low_share));
    d_level_until = std::min(d_end, d_start + d_far_cells);
    resume(d_start);
}

bool blanker::stands_over(float level, float height, float least_ratio)
{
    const int cells = d_end - d_start;
    const float ratio = height / level;
    if (!(ratio > least_ratio + least_height / cells))
        return false;
    if (cells <= edge_cells || (cells <= click_cells && ratio > click_height))
        return true;
    const float needed = std::max(least_edge, std::pow(ratio, edge_share_of_height));
    const int span = std::min(cells, edge_search_cells);
    return steepest(edge::rise, d_start, d_start + span, level) > needed &&
           steepest(edge::fall, d_end - span, d_end, level) > needed;
}

bool blanker::judge(gr_complex* samples, cut_list& cuts)
{
    if (d_measured < d_end + edge_cells)
        return false;
    const int cells = d_end - d_start;
    const float height = mean(d_start, cells) / d_own.peak(cells);
    float level = d_level;
    bool is_pulse = stands_over(level, height, least_height);
    const auto falls_plainly = [&] {
        return d_own.is_level() &&
               steepest(edge::fall, d_end - std::min(cells, edge_cells), d_end, level) >
                   std::max(plain_fall, plain_share_of_height * height / level);
    };
    if (is_pulse && !falls_plainly()) {
        if (d_measured < d_end + d_far_cells)
            return false;
        level = std::max(level, quantile(d_end, d_far_cells, 0.5f));
        const bool at_burst = level > burst_step * d_level_before;
        is_pulse = stands_over(level, height, at_burst ? least_height_at_burst : least_height);
    }
    if (is_pulse)
        cuts.push_back(turn_down(samples, level));
    if (is_pulse || cells <= edge_cells)
        resume(d_end + is_pulse);
    else
        search_inside();
    return true;
}

//! Give each cell the gain of least mean square error, and one more cell on either side.
cut blanker::turn_down(gr_complex* samples, float level)
{
    const int64_t first = std::max(d_start - 1, d_finished), end = d_end + 1;
    cut result{cut::stage::blanking, first * d_cell_samples, int(end - first) * d_cell_samples};
    d_scratch.clear();
    for (int64_t cell = first; cell < end; cell++)
        d_scratch.push_back(
            level /
            std::max({level, power(cell), std::min(mean(cell - 1, 3), widening * power(cell))}));
    for (int64_t cell = first; cell < end; cell++) {
        const float gain = d_scratch[cell - first];
        gr_complex* in_cell = samples + (cell - d_finished) * d_cell_samples;
        std::for_each(in_cell, in_cell + d_cell_samples, [gain](gr_complex& x) { x *= gain; });
        result.energy += power(cell) * (1 - gain);
        result.loss += (1 - gain) / (end - first);
        power(cell) = std::min(power(cell), level);
    }
    return result;
}

void blanker::clean(gr_complex* samples, int64_t end, cut_list& cuts)
{
    measure(samples, end);
    for (bool moved = true; moved;)
        moved = d_state == state::quiet    ? await_rise()
                : d_state == state::fallen ? judge(samples, cuts)
                                           : await_fall();
    d_finished = std::max(d_finished, d_start - 1);
}

} // namespace gr::otfs
