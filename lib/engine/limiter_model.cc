// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/limiter_model.h"

#include "frame/clip.h"

#include <array>
#include <cmath>

namespace gr::otfs
{
namespace
{

// The table's nodes: 16 for each unit of magnitude, so that one lies on the limiter's corner.
constexpr int magnitudes = 97, deviations = 41;
constexpr float magnitude_step = 1.0f / 16, deviation_step = 1.0f / 20;

//! Equally likely points that stand for a complex Gaussian of unit variance.
std::vector<gr_complex> gaussian_points()
{
    constexpr int rings = 24, spokes = 12;
    std::vector<gr_complex> points;
    for (int ring = 0; ring < rings; ring++) {
        // The mean power between two quantiles of the exponential distribution.
        const auto tail = [](double p) { return p > 0 ? p * (1 - std::log(p)) : 0; };
        const double power = rings * (tail((ring + 1.0) / rings) - tail(1.0 * ring / rings));
        for (int spoke = 0; spoke < spokes; spoke++)
            points.push_back(gr_complex(
                std::polar(std::sqrt(power), 2 * M_PI * (spoke + 0.618 * ring) / spokes)));
    }
    return points;
}

limited_sample integrate(float magnitude, float deviation, const std::vector<gr_complex>& points)
{
    std::vector<gr_complex> out;
    for (const auto point : points)
        out.push_back(magnitude + deviation * point);
    clip(out.data(), out.data(), out.size(), 1);
    double mean = 0, variance = 0, cross = 0;
    for (const auto value : out)
        mean += double(value.real()) / out.size();
    for (size_t i = 0; i < out.size(); i++) {
        const gr_complex change = (out[i] - float(mean)) / deviation;
        variance += std::norm(change) / out.size();
        cross += (change * std::conj(points[i])).real() / out.size();
    }
    return {float(mean / magnitude), float(variance),
            std::min(float(cross / std::sqrt(variance)), 1.0f)};
}

std::vector<limited_sample> make_table()
{
    const auto points = gaussian_points();
    std::vector<limited_sample> nodes;
    for (int d = 0; d < deviations; d++)
        for (int m = 0; m < magnitudes; m++)
            nodes.push_back(integrate(std::max(m * magnitude_step, 0.03f),
                                      std::max(d * deviation_step, 1e-3f), points));
    return nodes;
}

} // namespace

limited_sample through_limiter(float magnitude, float deviation)
{
    static const std::vector<limited_sample> nodes = make_table();
    // In this order of arguments, std::min also turns a NaN into the limit.
    const float x = std::min(magnitudes - 1.001f, magnitude * (1 / magnitude_step));
    const float y = std::min(deviations - 1.001f, deviation * (1 / deviation_step));
    const limited_sample *low = &nodes[int(y) * magnitudes + int(x)], *high = low + magnitudes;
    const auto mix = [u = x - int(x), v = y - int(y), low, high](float limited_sample::*part) {
        const float a = low[0].*part + u * (low[1].*part - low[0].*part);
        const float b = high[0].*part + u * (high[1].*part - high[0].*part);
        return a + v * (b - a);
    };
    return {mix(&limited_sample::gain), mix(&limited_sample::variance),
            mix(&limited_sample::coupling)};
}

limiter_model::limiter_model(const knot_grid& grid, int first, int end)
    : d_first(first), d_end(end), d_out(grid), d_coupling(grid.series(grid.tx))
{
}

const soft_signal& limiter_model::forward(const soft_signal& in, float amplitude)
{
    d_out.mean.copy(in.mean);
    d_out.variance.copy(in.variance);
    d_out.pilots_only = in.pilots_only;
    const float scale = 1 / amplitude;
    for (int t = 0; t < in.variance.rows(); t++) {
        float *re = d_out.mean[2 * t], *im = d_out.mean[2 * t + 1], *variance = d_out.variance[t];
        for (int n = d_first; n < d_end; n++) {
            const auto out = through_limiter(std::sqrt(re[n] * re[n] + im[n] * im[n]) * scale,
                                             std::sqrt(variance[n]) * scale);
            re[n] *= out.gain;
            im[n] *= out.gain;
            variance[n] *= out.variance;
            d_coupling[t][n] = out.coupling;
        }
    }
    return d_out;
}

void limiter_model::backward(correction& found) const
{
    for (int t = 0; t < d_coupling.rows(); t++) {
        float *re = found.step[2 * t], *im = found.step[2 * t + 1], *left = found.remaining[t];
        const float* coupling = d_coupling[t];
        for (int n = d_first, end = d_end; n < end; n++) {
            re[n] *= coupling[n];
            im[n] *= coupling[n];
            left[n] = 1 - coupling[n] * coupling[n] * (1 - left[n]);
        }
    }
}

} // namespace gr::otfs
