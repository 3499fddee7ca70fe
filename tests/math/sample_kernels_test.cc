// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/frame_shaper.h"
#include "math/sample_kernels.h"
#include "sync/frame_finder.h"

#include "simd_targets.h"

#include <bitset>
#include <numeric>

using namespace gr::otfs;
using namespace gr::otfs::sample_kernels;

namespace
{

using complexes = std::vector<gr_complex>;

complexes noise(int count)
{
    const auto parts = gaussian(2 * count, 0.7f);
    const auto* values = reinterpret_cast<const gr_complex*>(parts.data());
    return {values, values + count};
}

//! `run` must give value(n) at every n, on every target.
template <typename Run, typename Value>
void expect_values(int count, Run run, Value value)
{
    expect_targets_agree(
        [&] {
            complexes out(count);
            run(out.data());
            for (int n = 0; n < count; n++)
                EXPECT_LT(std::abs(out[n] - gr_complex(value(n))), 2e-4) << "at " << n;
            const auto* parts = reinterpret_cast<const float*>(out.data());
            return std::vector<float>(parts, parts + 2 * count);
        },
        2e-4f);
}

const complexes x = noise(1000);

} // namespace

TEST(sample_kernels, filters_and_mixers_match_their_definitions)
{
    const int offsets[] = {0, 301, 5};
    const float weights[] = {1, -2, 0.5};
    const gr_complex gain(0.6, 0.3), image(0.05, -0.02);
    for (const int count : {1, 7, 33, 203}) {
        expect_values(
            count, [&](auto out) { weighted_sum(x.data(), offsets, weights, 3, out, count); },
            [](int n) { return x[n] - 2.0f * x[n + 301] + 0.5f * x[n + 5]; });
        expect_values(
            count, [&](auto out) { mix(x.data(), out, count, 0.123, gain, image); },
            [&](int n) {
                return (x[n] - image * conj(x[n])) * gain *
                       gr_complex(std::polar(1.0, 2 * M_PI * 0.123 * n));
            });
        expect_values(
            count, [&](auto out) { add_scaled(out, x.data(), gain, count); },
            [&](int n) { return gain * x[n]; });
        for (const int phases : {2, 3})
            expect_values(
                phases * count,
                [&](auto out) { split_phases(x.data(), count, phases, out, count); },
                [&](int n) { return x[n % count * phases + n / count]; });
    }
}

TEST(sample_kernels, correlations_match_their_definitions)
{
    constexpr int length = 45, lags = 32;
    const auto walsh_correlation = [](int index) {
        gr_complex total = 0;
        for (int n = 0; n < length; n++)
            total += x[n + index % lags] * conj(x[500 + n]) *
                     (std::bitset<8>(index / lags & n).count() % 2 ? -1.0f : 1.0f);
        return total;
    };
    expect_values(
        lags, [](auto out) { correlate(x.data(), &x[500], length, out, lags); }, walsh_correlation);
    expect_values(
        32 * lags, [](auto out) { correlate_walsh(x.data(), &x[500], length, out, 32, lags); },
        walsh_correlation);
    expect_values(
        1, [](auto out) { *out = real_dot(x.data(), &x[500], length); },
        [&](int) { return walsh_correlation(0).real(); });
    expect_values(
        1, [](auto out) { *out = sum(x.data(), length); },
        [](int) { return std::accumulate(&x[0], &x[length], gr_complex()); });
    expect_values(
        11, [](auto out) { add_power_of_sum(reinterpret_cast<float*>(out), &x[0], &x[50], 2, 22); },
        [](int n) {
            return 2.0f *
                   gr_complex(norm(x[2 * n] + x[50 + 2 * n]), norm(x[2 * n + 1] + x[51 + 2 * n]));
        });
}

TEST(sample_kernels, wild_values_are_tamed)
{
    const complexes wild = {{NAN, 1}, {INFINITY, -9}, {0.5, -INFINITY}, {3, 1}, {NAN, -4}};
    const complexes sane = {{0, 1}, {0, 0}, {0.5, 0}, {0, 1}, {0, 0}};
    const complexes held = {{0, 1}, {2, -2}, {0.5, -2}, {2, 1}, {0, -2}};
    expect_values(
        5, [&](auto out) { copy_sane(wild.data(), out, 5, 2); }, [&](int n) { return sane[n]; });
    expect_values(
        5,
        [&](auto out) {
            std::copy(wild.begin(), wild.end(), out);
            saturate(out, 5, 2);
        },
        [&](int n) { return held[n]; });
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
        const auto body = noise(format->body_length());
        std::copy(body.begin(), body.end(), shaper.load(mcs(trial)));
        shaper.write_tail(shaper.write_frame(burst.data()));
        mix(burst.data(), burst.data(), burst.size(),
            spec.max_carrier_offset_hz / format->sample_rate());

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
