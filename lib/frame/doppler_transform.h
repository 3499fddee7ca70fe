// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <memory>

struct fftwf_plan_s;

namespace gr::otfs
{

//! The unitary DFT along the Doppler axis of one [N, M] block. Safe to share between threads.
class doppler_transform
{
public:
    doppler_transform(int doppler_bins, int delay_bins);

    //! `in` and `out` must not overlap.
    void to_time(const gr_complex* in, gr_complex* out) const { run(d_inverse, in, out); }
    void to_grid(const gr_complex* in, gr_complex* out) const { run(d_forward, in, out); }

private:
    using plan = std::shared_ptr<fftwf_plan_s>;
    void run(const plan& plan, const gr_complex* in, gr_complex* out) const;

    int d_size;
    float d_scale;
    plan d_forward, d_inverse;
};

} // namespace gr::otfs
