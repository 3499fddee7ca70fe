// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/interference_log.h"

namespace gr::otfs
{

interference_log::interference_log(const frame_format& format, int antennas)
    : d_sample_rate(format.sample_rate()), d_antennas(antennas), d_empty(format), d_period(format)
{
}

void interference_log::add(cut_list& cuts, int antenna)
{
    for (cut& taken : cuts) {
        taken.antenna = antenna;
        d_period.add(taken);
        d_recent.push_back(taken);
    }
    cuts.clear();
}

void interference_log::add_kept(int count, double energy)
{
    d_period.add_kept(double(count) * d_antennas, energy);
    d_period_samples += count;
    if (d_period_samples >= report_period_s * d_sample_rate)
        report();
}

void interference_log::report()
{
    if (d_listener && d_period_samples > 0)
        d_listener(d_period, d_period_start / d_sample_rate, d_period_samples / d_sample_rate);
    d_period = d_empty;
    d_period_start += d_period_samples;
    d_period_samples = 0;
}

interference_summary interference_log::between(int64_t first, int64_t end, double power) const
{
    interference_summary summary = d_empty;
    const double samples = double(end - first) * d_antennas;
    summary.add_kept(samples, samples * power);
    for (const cut& taken : d_recent) {
        const auto inside =
            std::min(end, taken.first + taken.length) - std::max(first, taken.first);
        if (inside > 0)
            summary.add(taken, double(inside) / taken.length);
    }
    return summary;
}

void interference_log::release(int64_t index)
{
    while (!d_recent.empty() && d_recent.front().first + d_recent.front().length <= index)
        d_recent.pop_front();
}

} // namespace gr::otfs
