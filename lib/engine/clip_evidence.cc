// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/clip_evidence.h"

#include "engine/limiter_model.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr int bin_count = 32;
constexpr float bin_width = 0.125f;
// Noise alone reaches this about once in 1e8 tries; the margin is for errors of the noise model.
constexpr float clear_log_ratio = 18;

//! Weighted sums over the samples of one magnitude.
struct bin {
    float weight = 0, magnitude = 0, variance = 0, radial = 0;
};
using histogram = std::array<bin, bin_count>;

//! Half the weighted squared error that is left by the best gain on this curve.
template <typename Curve>
double misfit(const histogram& bins, Curve curve)
{
    double seen = 0, cross = 0, model = 0;
    for (const auto& b : bins)
        if (b.weight > 0) {
            const double expected = curve(b.magnitude, b.variance);
            seen += double(b.weight) * b.radial * b.radial;
            cross += b.weight * expected * b.radial;
            model += b.weight * expected * expected;
        }
    return model > 0 ? (seen - cross * cross / model) / 2 : 0;
}

} // namespace

clip_evidence clip_evidence::measure(const soft_signal& data, const soft_signal& sent,
                                     const correction& found, sample_range body)
{
    histogram bins;
    for (int t = 0; t < data.variance.rows(); t++)
        for (int n = body.first; n < body.end; n++) {
            const float variance = data.variance[t][n], taken = 1 - found.remaining[t][n];
            const float re = data.mean[2 * t][n], im = data.mean[2 * t + 1][n];
            const float magnitude = std::sqrt(re * re + im * im), spread = sent.variance[t][n];
            if (!(variance < 0.6f && spread > 0 && taken > 1e-5f && magnitude > 1e-3f &&
                  magnitude < bin_count * bin_width))
                continue;
            // The sample as the rest of the frame sees it, along the data's direction.
            const float along = found.step[2 * t][n] * re + found.step[2 * t + 1][n] * im;
            const float expected = sent.mean[2 * t][n] * re + sent.mean[2 * t + 1][n] * im;
            const float radial = (expected + along * std::sqrt(spread) / taken) / magnitude;
            const float weight = 2 * taken / (variance * taken + spread * (1 - taken));
            bin& b = bins[int(magnitude / bin_width)];
            b.weight += weight;
            b.magnitude += weight * magnitude;
            b.variance += weight * variance;
            b.radial += weight * radial;
        }
    for (auto& b : bins)
        if (b.weight > 0)
            b = {b.weight, b.magnitude / b.weight, b.variance / b.weight, b.radial / b.weight};

    clip_evidence evidence;
    const double linear = misfit(bins, [](float magnitude, float) { return magnitude; });
    if (!std::isfinite(linear))
        return evidence;
    for (int level = 0; level < levels; level++) {
        const float scale = std::pow(10.0f, -(lowest_db + level * step_db) / 20);
        evidence.d_log_ratio[level] =
            linear - misfit(bins, [&](float magnitude, float variance) {
                return magnitude *
                       through_limiter(magnitude * scale, std::sqrt(variance) * scale).gain;
            });
    }
    return evidence;
}

clip_evidence clip_evidence::blended(float own, const clip_evidence& other, float theirs) const
{
    clip_evidence out;
    for (int level = 0; level < levels; level++)
        out.d_log_ratio[level] = own * d_log_ratio[level] + theirs * other.d_log_ratio[level];
    return out;
}

std::optional<float> clip_evidence::level_db() const
{
    const int best = std::max_element(d_log_ratio.begin(), d_log_ratio.end()) - d_log_ratio.begin();
    if (d_log_ratio[best] < clear_log_ratio)
        return {};
    float offset = 0;
    if (best > 0 && best < levels - 1) {
        const float below = d_log_ratio[best] - d_log_ratio[best - 1];
        const float above = d_log_ratio[best] - d_log_ratio[best + 1];
        offset = (below - above) / (2 * (below + above));
    }
    return lowest_db + (best + offset) * step_db;
}

} // namespace gr::otfs
