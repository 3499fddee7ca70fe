// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/interference_summary.h"

#include <deque>
#include <functional>

namespace gr::otfs
{

//! Keeps the recent cuts for the frames that they touch, and sums all cuts into regular reports.
class interference_log
{
public:
    //! In seconds of input. It is short enough for a display, and long enough to show a rhythm.
    static constexpr double report_period_s = 0.1;
    //! Takes a period's summary, and its start and length in seconds.
    using listener = std::function<void(const interference_summary&, double, double)>;

    interference_log(const frame_format& format, int antennas);

    void listen(listener on_report) { d_listener = std::move(on_report); }

    //! Take these cuts, and leave the list empty.
    void add(cut_list& cuts, int antenna);
    void see_noise_floor(double power) { d_period.see_noise_floor(power); }
    //! `count` more samples are finished on each antenna, and `energy` is left in all of them.
    void add_kept(int count, double energy);
    //! Report the period so far.
    void report();

    //! What was cut from samples [first, end), whose mean power is now `power`.
    interference_summary between(int64_t first, int64_t end, double power) const;
    //! between() will not be asked about samples ahead of this one.
    void release(int64_t index);

private:
    double d_sample_rate;
    int d_antennas;
    listener d_listener;
    std::deque<cut> d_recent;
    interference_summary d_empty, d_period;
    int64_t d_period_start = 0, d_period_samples = 0;
};

} // namespace gr::otfs
