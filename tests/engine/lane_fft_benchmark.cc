// SPDX-License-Identifier: GPL-3.0-or-later
#include "benchmarks.h"

#include <fftw3.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/lane_fft_benchmark.cc"
#include <hwy/foreach_target.h>

#include "engine/lane_fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

void time_lane_fft(benchmark::State& state)
{
    const lane_fft fft(state.range(0));
    cvec_array values(fft.size());
    for ([[maybe_unused]] auto iteration : state)
        fft.forward(values.data());
    state.SetItemsProcessed(state.iterations() * fft.size() * vec_size);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(time_lane_fft);

namespace
{

void engine_lane_fft(benchmark::State& state) { HWY_DYNAMIC_DISPATCH(time_lane_fft)(state); }
BENCHMARK(engine_lane_fft)->Arg(48)->Arg(144)->Arg(1152);

//! The same eight transforms, by the best plan that FFTW can measure.
void engine_fftw(benchmark::State& state)
{
    const int size = state.range(0), count = max_lanes * size;
    fftwf_complex *in = fftwf_alloc_complex(count), *out = fftwf_alloc_complex(count);
    const auto plan = fftwf_plan_many_dft(1, &size, max_lanes, in, nullptr, 1, size, out, nullptr,
                                          1, size, FFTW_FORWARD, FFTW_MEASURE);
    std::fill_n(in[0], 2 * count, 0.0f);
    measure(state, count, [&] { fftwf_execute(plan); });
    fftwf_destroy_plan(plan);
    fftwf_free(in);
    fftwf_free(out);
}
BENCHMARK(engine_fftw)->Arg(48)->Arg(144)->Arg(1152);

} // namespace
} // namespace gr::otfs
#endif
