// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/doppler_transform.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>
#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

fftwf_complex* raw(const gr_complex* values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<gr_complex*>(values));
}

bool is_aligned(const gr_complex* values) { return fftwf_alignment_of(*raw(values)) == 0; }

void destroy(fftwf_plan plan)
{
    const std::scoped_lock lock(fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

doppler_transform::doppler_transform(int doppler_bins, int delay_bins)
    : d_size(doppler_bins * delay_bins), d_scale(1 / std::sqrt(float(doppler_bins)))
{
    volk::vector<gr_complex> in(d_size), out(d_size);
    // FFTW's planner is not thread safe, and GNU Radio's blocks share it.
    const std::scoped_lock lock(fft::planner::mutex());
#ifdef OTFS_FFTW_THREADS
    // GNU Radio does this ahead of its first plan. A plan made without it would set FFTW up in
    // another way, which then refuses the user's saved wisdom and overwrites it.
    fftwf_init_threads();
#endif
    const auto make = [&](int sign) {
        // An estimated plan is the same on every run, and so is its rounding.
        return plan(fftwf_plan_many_dft(1, &doppler_bins, delay_bins, raw(in.data()), nullptr,
                                        delay_bins, 1, raw(out.data()), nullptr, delay_bins, 1,
                                        sign, FFTW_ESTIMATE),
                    destroy);
    };
    d_forward = make(FFTW_FORWARD);
    d_inverse = make(FFTW_BACKWARD);
}

void doppler_transform::run(const plan& plan, const gr_complex* in, gr_complex* out) const
{
    if (!is_aligned(in) || !is_aligned(out)) {
        volk::vector<gr_complex> from(in, in + d_size), to(d_size);
        run(plan, from.data(), to.data());
        std::copy(to.begin(), to.end(), out);
        return;
    }
    fftwf_execute_dft(plan.get(), raw(in), raw(out));
    auto* parts = reinterpret_cast<float*>(out);
    volk_32f_s32f_multiply_32f(parts, parts, d_scale, 2 * d_size);
}

} // namespace gr::otfs
