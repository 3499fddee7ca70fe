// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <ctime>

namespace gr::otfs
{

//! Adds the CPU time that this thread spends in a scope to `*total_s`, unless that is null.
class cpu_timer
{
public:
    explicit cpu_timer(double* total_s) : d_total_s(total_s), d_start_s(total_s ? now_s() : 0) {}
    cpu_timer(const cpu_timer&) = delete;
    ~cpu_timer()
    {
        if (d_total_s)
            *d_total_s += now_s() - d_start_s;
    }

private:
    static double now_s()
    {
        timespec now;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }

    double* d_total_s;
    double d_start_s;
};

} // namespace gr::otfs
