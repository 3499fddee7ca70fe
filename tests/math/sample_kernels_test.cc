// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/sample_kernels.h"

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

TEST(sample_kernels, runs_of_taps_give_the_same_sum)
{
    std::vector<int> offsets(2 * tap_run + 3);
    std::iota(offsets.begin(), offsets.end(), 1);
    std::iota(offsets.begin() + tap_run, offsets.end(), 400);
    offsets.back() = 77;
    const auto weights = gaussian(offsets.size(), 1);
    for (const int count : {3, 32, 203})
        expect_values(
            count,
            [&](auto out) {
                weighted_sum(x.data(), offsets.data(), weights.data(), weights.size(), out, count,
                             2);
            },
            [&](int n) {
                gr_complex total = 0;
                for (size_t k = 0; k < weights.size(); k++)
                    total += weights[k] * x[offsets[k] + n];
                return total;
            });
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
