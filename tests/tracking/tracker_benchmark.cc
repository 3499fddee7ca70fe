// SPDX-License-Identifier: GPL-3.0-or-later
// An update and a prediction, on estimates of nine paths at 12 dB, acquisition included. Items are
// frames of `mobile`.
#include "tracking/channel_tracker.h"
#include "tracking/path_model.h"

#include "benchmarks.h"

using namespace gr::otfs;

namespace
{

void track_paths(benchmark::State& state)
{
    constexpr int frames = 1000, taps = 15, instants = 17, paths = 9;
    constexpr float noise_power = 0.063f, symbols_per_instant = 160;
    const int antennas = state.range();
    frame_spec spec;
    spec.delay_bins = 144;
    spec.doppler_bins = 16;
    spec.max_doppler_hz = 3000;
    const auto format = frame_format::make(spec);
    const double period_s = format->frame_length() / spec.symbol_rate;

    const auto random = complex_gaussian(frames * antennas * taps * instants);
    path_set set;
    for (int index = 0; index < paths; index++)
        set.paths.push_back({2 * M_PI * 1852 * period_s * std::cos(2.4 * index),
                             4 + 0.6 * index,
                             {random[index] / 3.0f, random[paths + index] / 3.0f}});
    path_model model(spec.roll_off);
    small_matrix<float> clean;
    std::vector<channel_snapshot> snapshots;
    auto noise = random.begin();
    for (int frame = 0; frame < frames; frame++, set.advance({1}, antennas)) {
        model.synthesize(set, {antennas, taps, instants, 0, 1.0 / (instants - 1)}, clean);
        snapshots.push_back({{frame * period_s, 0, 0, 0, true},
                             antennas,
                             1,
                             taps,
                             instants,
                             {},
                             period_s / (instants - 1),
                             1 / spec.symbol_rate,
                             0,
                             noise_power,
                             true});
        for (int antenna = 0; antenna < antennas; antenna++)
            for (int tap = 0; tap < taps; tap++)
                for (int k = antenna * instants; k < (antenna + 1) * instants; k++)
                    snapshots.back().taps.push_back(
                        gr_complex(clean[tap][2 * k], clean[tap][2 * k + 1]) +
                        *noise++ * std::sqrt(noise_power / symbols_per_instant));
    }

    channel_tracker tracker(*format);
    channel_prediction prediction;
    measure(state, frames, [&] {
        tracker.reset();
        for (const auto& snapshot : snapshots) {
            tracker.update(snapshot);
            tracker.predict(tracker.expected_frame(channel_tracker::horizon), 0, snapshot.step_s,
                            instants, prediction);
        }
    });
    state.counters["paths"] = prediction.paths.size();
}
BENCHMARK(track_paths)->ArgName("rx_antennas")->Arg(1)->Arg(2);

} // namespace
