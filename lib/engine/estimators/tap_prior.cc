// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimators/tap_prior.h"

#include <numeric>

namespace gr::otfs
{
namespace
{

constexpr float unused_power = 1e-12f;                      // of a lane that is no tap
constexpr float least_known_power = 1e-6f, most_power = 10; // the samples have unit power
// A tap keeps this share of the least power that the samples could show. That costs next to
// nothing, and lets the tap come back when data reveals it.
constexpr float floor_share = 0.3f;

//! The sum of one tap's lanes over the antenna pairs.
float pooled(const knot_grid& g, const float* lanes, int tap)
{
    float total = 0;
    for (int lane = g.lane(0, 0, tap); lane < g.width(); lane += g.lanes)
        total += lanes[lane];
    return total;
}

} // namespace

tap_prior::tap_prior(const knot_grid& grid) : g(grid), d_variance(1, g.width()), d_power(g.taps)
{
    std::fill_n(d_variance[0], g.width(), unused_power);
}

void tap_prior::begin(const channel_prior& known, float scale)
{
    d_guided = known.guides();
    for (int l = 0; l < g.taps; l++)
        d_power[l] = d_guided ? known.tap_power[l] * scale * scale + least_known_power
                              : 1.0f / (g.taps * g.tx);
    d_expected_power = d_power;
    spread();
}

void tap_prior::learn(const float* energy, const float* determined, const float* evidence,
                      float least_total)
{
    for (int l = 0; l < g.taps; l++) {
        const float learnt = (pooled(g, energy, l) + d_guided * d_expected_power[l]) /
                             (std::max(pooled(g, determined, l), 1e-6f) + d_guided);
        const float floor = floor_share * g.spans * g.rx * g.tx / (1 + pooled(g, evidence, l));
        d_power[l] = std::min(std::max(learnt, floor), most_power);
    }
    const float total = g.tx * std::accumulate(d_power.begin(), d_power.end(), 0.0f);
    if (total < least_total)
        for (auto& value : d_power)
            value *= least_total / total;
    spread();
}

void tap_prior::spread()
{
    for (int l = 0; l < g.taps; l++)
        for (int lane = g.lane(0, 0, l); lane < g.width(); lane += g.lanes)
            d_variance[0][lane] = d_power[l];
}

void measure_tap_powers(const knot_grid& g, channel_estimate& estimate)
{
    const int width = g.width();
    std::vector<float> lanes(width);
    for (int k = 0; k < g.knots; k++) {
        const float *re = estimate.taps[k], *im = re + width;
        for (int x = 0; x < width; x++)
            lanes[x] += re[x] * re[x] + im[x] * im[x];
    }
    for (int l = 0; l < g.taps; l++)
        estimate.tap_power[l] = pooled(g, lanes.data(), l) / (g.knots * g.rx * g.tx);
}

float initial_noise(const channel_prior& known, float scale)
{
    constexpr float guessed_noise = 0.05f; // 13 dB, amid the SNRs that links work at
    return known.guides() ? std::max(known.noise * scale * scale, min_noise) : guessed_noise;
}

bool update_noise(float& noise, float measured)
{
    // One poor round may measure next to nothing, and weights from that would ruin the next.
    constexpr float steepest_fall = 16;
    constexpr float steady_ratio = 1.3f; // 1.1 dB, which hardly changes the weights
    const float before = noise;
    noise = std::max({min_noise, before / steepest_fall, measured});
    return std::max(noise / before, before / noise) < steady_ratio;
}

} // namespace gr::otfs
