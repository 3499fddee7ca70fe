// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cut.h"
#include "frontend/own_peaks.h"

namespace gr::otfs
{

/*!
 * \brief Turns down pulses and wideband bursts in one antenna's samples.
 *
 * It follows the power of cells of four symbols. A cumulative sum (Page's test) finds where the
 * power rises over the level so far, and where it falls back. What lies between is a pulse if it is
 * shorter than a frame, stands well over the level on both sides, and has steep edges. Our own
 * bursts fail the first test, and peaks of fading the last.
 *
 * Samples are held back only while a rise is undecided. A burst of our own is thus held for most of
 * its first frame, which could not have been decoded any sooner.
 */
class blanker
{
public:
    explicit blanker(const frame_format::sptr& format);

    //! Samples that must follow a burst for its end to be finished.
    static int lookahead(const frame_format& format);

    //! `samples` points at sample finished(), and those ahead of `end` can be read and changed.
    void clean(gr_complex* samples, int64_t end, cut_list& cuts);
    //! Samples ahead of this one will not change.
    int64_t finished() const { return d_finished * d_cell_samples; }

private:
    enum class state { quiet, rising, raised, fallen };
    enum class edge { rise, fall };

    float& power(int64_t cell) { return d_power.data()[cell - d_origin]; }
    float mean(int64_t first, int count);
    float quantile(int64_t first, int count, float share);
    float steepest(edge which, int64_t first, int64_t last, float level);
    void measure(const gr_complex* samples, int64_t end);

    // Each of these three returns false if it needs more samples.
    bool await_rise();
    bool await_fall();
    bool judge(gr_complex* samples, cut_list& cuts);

    bool stands_over(float level, float height, float least_ratio);
    cut turn_down(gr_complex* samples, float level);
    void search_inside();
    void resume(int64_t cell);

    own_envelope d_own;
    int d_cell_samples, d_longest_cells, d_far_cells;

    std::vector<float> d_power, d_scratch;
    // All positions are in cells.
    int64_t d_origin, d_measured = 0, d_finished = 0;
    int64_t d_cursor = 0, d_start = 0, d_end = 0; // the rise in hand is [d_start, d_end)
    int64_t d_level_until = 0;
    state d_state = state::quiet;
    float d_level = 0;        // that a rise is measured from; search_inside() lifts it
    float d_level_before = 0; // as it was measured
    float d_sum = 0;
};

} // namespace gr::otfs
