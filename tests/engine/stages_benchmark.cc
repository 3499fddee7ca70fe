// SPDX-License-Identifier: GPL-3.0-or-later
// The first pass of each estimator and equalizer, on frames the size of `mobile` and `broadband`.
// Items are symbols.
#include "engine/linear_stage.h"
#include "engine_fixtures.h"

#include "benchmarks.h"

using namespace gr::otfs;

namespace
{

struct started_frame {
    explicit started_frame(bool broadband)
        : format(broadband ? known_rows_format(1, 1152, 80, 16)
                           : known_rows_format(1, 144, 24, 16)),
          stage(format, 1)
    {
        std::vector<uint8_t> bytes;
        stage.take(two_path_frame(format, 0, 0.18f, bytes).samples.data()); // at 15 dB
    }

    void estimate(stage_choice stages)
    {
        stage.restart(stages, mcs::parse("qpsk-1/2"), {});
        stage.estimate(std::nullopt, band_search::none);
    }

    frame_format::sptr format;
    linear_stage stage;
};

constexpr stage_choice exact = {estimator_type::bayesian, equalizer_type::banded};
constexpr stage_choice fast = {estimator_type::frequency_domain, equalizer_type::frequency_domain};

void estimator_pass(benchmark::State& state, stage_choice stages)
{
    started_frame frame(state.range());
    measure(state, frame.format->frame_length(), [&] { frame.estimate(stages); });
}
BENCHMARK_CAPTURE(estimator_pass, bayesian, exact)->ArgName("broadband")->DenseRange(0, 1);
BENCHMARK_CAPTURE(estimator_pass, frequency_domain, fast)->ArgName("broadband")->DenseRange(0, 1);

void equalizer_pass(benchmark::State& state, stage_choice stages)
{
    constexpr float tolerable_noise = 0.5f; // about what qpsk-1/2 bears
    started_frame frame(state.range());
    frame.estimate(stages);
    measure(state, frame.format->frame_length(),
            [&] { frame.stage.equalize(frame.stage.all_blocks(), tolerable_noise); });
}
BENCHMARK_CAPTURE(equalizer_pass, banded, exact)->ArgName("broadband")->DenseRange(0, 1);
BENCHMARK_CAPTURE(equalizer_pass, frequency_domain, fast)->ArgName("broadband")->DenseRange(0, 1);

} // namespace
