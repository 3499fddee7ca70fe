// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/frame_shaper.h"
#include "sync/frame_finder.h"
#include "sync/search_kernels.h"

#include "simd_targets.h"

#include <numeric>

using namespace gr::otfs;
using complexes = std::vector<gr_complex>;

TEST(search_kernels, match_their_definitions_on_every_target)
{
    using namespace search_kernels;
    constexpr int groups = 3, count = groups * group;
    const auto in = complex_gaussian(count);
    const float scales[groups] = {2, 0.5f, 3};
    expect_targets_agree(
        [&] {
            std::vector<float> powers(count), scaled(count, 1), sums(groups), maxima(groups);
            group_powers(in.data(), powers.data(), sums.data(), groups);
            add_scaled_groups(powers.data(), scales, scaled.data(), groups);
            group_maxima(scaled.data(), maxima.data(), groups);
            for (int n = 0; n < count; n++)
                EXPECT_NEAR(scaled[n], 1 + scales[n / group] * std::norm(in[n]), 1e-5);
            for (int index = 0; index < groups; index++) {
                const float *own = &powers[index * group], *raised = &scaled[index * group];
                EXPECT_NEAR(sums[index], std::accumulate(own, own + group, 0.0), 1e-4);
                EXPECT_EQ(maxima[index], *std::max_element(raised, raised + group));
            }
            return scaled;
        },
        1e-6f);
}

// Under the sanitizers, this is what checks every index at the limits of a format.
TEST(frame_finder, finds_frames_of_extreme_formats_between_faults)
{
    std::mt19937 random(2);
    const auto pick = [&](std::vector<int> options) { return options[random() % options.size()]; };
    for (int trial = 0; trial < 24; trial++) {
        frame_spec spec;
        spec.delay_bins = pick({64, 100, 400});
        spec.doppler_bins = pick({1, 3, 16});
        spec.guard_length = pick({0, 5, 56});
        spec.max_delay_s = spec.guard_length / spec.symbol_rate;
        spec.preamble_length = pick({128, 192, 512});
        spec.samples_per_symbol = pick({2, 3, 7});
        spec.roll_off = pick({1, 3, 10}) / 10.0;
        spec.max_carrier_offset_hz = pick({0, 1}) * spec.symbol_rate / 4;
        const auto format = frame_format::make(spec);
        frame_shaper shaper(format, 0, -14);
        complexes burst(shaper.frame_samples() + shaper.tail_samples() + pick({1, 3000}));
        const auto body = complex_gaussian(format->body_length());
        std::copy(body.begin(), body.end(), shaper.load(mcs(trial)));
        shaper.write_tail(shaper.write_frame(burst.data()));
        sample_kernels::mix(burst.data(), burst.data(), burst.size(),
                            carrier_search_hz(*format) / format->sample_rate());

        frame_finder finder(format, 1);
        complexes out(format->received_length()), wild(300, NAN);
        const auto found = [&] {
            int count = 0;
            for (; const found_frame* frame = finder.next(); count++) {
                EXPECT_EQ(frame->scheme.index(), trial);
                finder.write(0, out.data());
            }
            return count;
        };
        int frames = 0;
        for (const complexes* part : {&burst, &burst, &burst, &wild, &burst}) {
            const gr_complex* samples = part->data();
            for (size_t first = 0; first < part->size(); first += 999) {
                finder.push(&samples, first, std::min<size_t>(999, part->size() - first));
                frames += found();
            }
        }
        finder.finish();
        EXPECT_EQ(frames + found(), 4) << "in trial " << trial;
    }
}
