// SPDX-License-Identifier: GPL-3.0-or-later
// The whole synchronizer with its front end, and the search's kernels. Items are symbol periods of
// input for the first, and lags for the rest.
#include "frame/frame_mapper.h"
#include "frame/frame_shaper.h"
#include "math/gold_sequence.h"
#include "sync/frame_finder.h"
#include "sync/search_kernels.h"

#include "benchmarks.h"

using namespace gr::otfs;

namespace
{

//! The frame of `mobile`, or of a wider profile that is `scale` times as fast.
frame_format::sptr scaled_mobile(int scale, int guard, int spread)
{
    frame_spec spec;
    spec.delay_bins = 144 * scale;
    spec.doppler_bins = 16;
    spec.guard = guard_type::known_rows;
    spec.guard_length = guard;
    spec.symbol_rate *= scale;
    spec.max_delay_s = spread / spec.symbol_rate;
    spec.max_doppler_hz = 3000;
    spec.max_carrier_offset_hz = 125e3;
    const int cells = spec.delay_bins * spec.doppler_bins;
    spec.known = gold_symbols(1, cells);
    for (int cell = 0; cell < cells; cell++) {
        spec.data_amplitude.push_back(cell % spec.delay_bins >= guard);
        spec.known[cell] *= 1 - spec.data_amplitude[cell];
    }
    return frame_format::make(spec);
}

enum class input { stream, bursts, steady_noise, changing_noise };

//! Frames come at 15 dB on one path. Bursts are single frames, with gaps of 1000 to 3000 symbols.
std::vector<gr_complex> make_input(const frame_format::sptr& format, input kind)
{
    std::vector<gr_complex> samples, body(format->body_length());
    auto grid = gold_symbols(2, format->cells());
    for (int cell = 0; cell < format->cells(); cell++)
        grid[cell] = format->spec().known[cell] + format->spec().data_amplitude[cell] * grid[cell];
    frame_mapper(format).modulate(grid.data(), body.data());
    frame_shaper shaper(format, 0, -20);
    const bool bursts = kind == input::bursts;
    for (int frame = 0; samples.size() < 1 << 18; frame++) {
        const size_t first = samples.size();
        samples.resize(first + shaper.frame_samples() + bursts * (2000 + frame * 1237 % 4000));
        std::copy(body.begin(), body.end(), shaper.load(mcs::parse("qpsk-1/2")));
        if (bursts)
            shaper.write_tail(shaper.write_frame(&samples[first]));
        else if (kind == input::stream)
            shaper.write_frame(&samples[first]);
    }
    const auto noise = complex_gaussian(samples.size());
    for (size_t n = 0; n < samples.size(); n++)
        samples[n] +=
            noise[n] * (0.025f + (kind == input::changing_noise) * 0.012f * std::sin(n / 3000.0f));
    return samples;
}

void synchronize(benchmark::State& state, input kind, int scale, int guard, int spread)
{
    const auto format = scaled_mobile(scale, guard, spread);
    const auto samples = make_input(format, kind);
    const gr_complex* row = samples.data();
    std::vector<gr_complex> out(format->received_length());
    frame_finder finder(format, 1);
    int frames = 0;
    measure(state, samples.size() / format->spec().samples_per_symbol, [&] {
        for (size_t first = 0; first < samples.size(); first += frame_finder::batch) {
            finder.push(&row, first, std::min<size_t>(frame_finder::batch, samples.size() - first));
            for (; finder.next(); frames++)
                finder.write(0, out.data());
        }
    });
    state.counters["frames"] = benchmark::Counter(frames, benchmark::Counter::kIsRate);
}
BENCHMARK_CAPTURE(synchronize, mobile, input::stream, 1, 24, 7);
BENCHMARK_CAPTURE(synchronize, mobile_bursts, input::bursts, 1, 24, 7);
BENCHMARK_CAPTURE(synchronize, mobile_steady_noise, input::steady_noise, 1, 24, 7);
BENCHMARK_CAPTURE(synchronize, mobile_changing_noise, input::changing_noise, 1, 24, 7);
BENCHMARK_CAPTURE(synchronize, broadband, input::stream, 8, 80, 77);
BENCHMARK_CAPTURE(synchronize, broadband_with_600_taps, input::stream, 8, 600, 592);

constexpr int groups = 128, lags = groups * search_kernels::group;
const auto correlations = complex_gaussian(lags);
std::vector<float> powers(lags), sums(lags), per_group(groups);

void search_kernel(benchmark::State& state, void (*run)()) { measure(state, lags, run); }

// clang-format off
BENCHMARK_CAPTURE(search_kernel, group_powers,
    [] { search_kernels::group_powers(correlations.data(), powers.data(), per_group.data(), groups); });
BENCHMARK_CAPTURE(search_kernel, add_scaled_groups,
    [] { search_kernels::add_scaled_groups(powers.data(), per_group.data(), sums.data(), groups); });
BENCHMARK_CAPTURE(search_kernel, group_maxima,
    [] { search_kernels::group_maxima(powers.data(), per_group.data(), groups); });
// clang-format on

} // namespace
