// SPDX-License-Identifier: GPL-3.0-or-later
#include "published/message_passing.h"

#include <array>
#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr size_t max_levels = 8;
constexpr float sure = 0.99f;
constexpr float settled = 0.02f;      // under a tenth of the distance between points of 64QAM
constexpr float negligible_log = -16; // under single precision's resolution

struct moments {
    float mean, power, peak;
};

//! 1 / (1 + exp(-x)) for x >= 0, to 1e-5. Unlike std::exp, it inlines and has no branches.
inline float logistic(float x)
{
    const float u = std::min(x, 32.f) / 8;
    float odds = 1 + u * (1 + u * (1 / 2.f + u * (1 / 6.f + u * (1 / 24.f + u * (1 / 120.f)))));
    for (int squarings = 0; squarings < 3; squarings++)
        odds *= odds;
    return odds / (odds + 1);
}

inline moments denoise_pair(float level, float matched)
{
    const float peak = logistic(4 * level * std::abs(matched));
    return {std::copysign(level * (2 * peak - 1), matched), level * level, peak};
}

moments denoise_levels(const std::vector<float>& levels, float matched, float precision)
{
    std::array<float, max_levels> logs;
    float top = -INFINITY;
    for (size_t i = 0; i < levels.size(); i++)
        top = std::max(top, logs[i] = levels[i] * (2 * matched - precision * levels[i]));
    float total = 0, mean = 0, power = 0;
    for (size_t i = 0; i < levels.size(); i++) {
        if (logs[i] - top < negligible_log)
            continue;
        const float weight = std::exp(logs[i] - top);
        total += weight;
        mean += weight * levels[i];
        power += weight * levels[i] * levels[i];
    }
    return {mean / total, power / total, 1 / total};
}

} // namespace

message_passing::message_passing(const sparse_rows& model, const std::vector<complex>& points)
    : d_starts(model.starts, model.starts + model.rows + 1),
      d_samples(model.samples, model.samples + model.rows), d_totals(model.columns),
      d_priors(model.columns)
{
    if (points.size() == 2 && points[0] == -points[1] && points[0] != 0.f) {
        d_direction = points[0] / std::abs(points[0]);
        d_levels = {-std::abs(points[0]), std::abs(points[0])};
    } else {
        for (const auto point : points)
            d_levels.insert(d_levels.end(), {point.real(), point.imag(), -point.real()});
        std::sort(d_levels.begin(), d_levels.end());
        d_levels.erase(std::unique(d_levels.begin(), d_levels.end()), d_levels.end());
        require(d_levels.size() >= 2 && d_levels.size() <= max_levels &&
                    d_levels.size() * d_levels.size() == points.size(),
                "message passing takes two opposite points, or a square QAM of at most 64");
    }
    d_edges.reserve(model.entries());
    const float power = denoise({}).power;
    for (int e = 0; e < model.entries(); e++)
        d_edges.push_back({complex(model.values[e]), 0, power, model.indices[e]});
}

inline message_passing::belief message_passing::denoise(const look& seen) const
{
    const auto axis = [&](float matched) {
        return d_levels.size() == 2 ? denoise_pair(d_levels[1], matched)
                                    : denoise_levels(d_levels, matched, seen.precision);
    };
    if (d_direction != 0.f) {
        const auto along = axis((std::conj(d_direction) * seen.matched).real());
        return {along.mean * d_direction, along.power, along.peak};
    }
    const auto i = axis(seen.matched.real());
    const auto q = axis(seen.matched.imag());
    return {{i.mean, q.mean}, i.power + q.power, i.peak * q.peak};
}

void message_passing::set_priors(const complex* matched, const float* precision)
{
    for (size_t s = 0; s < d_priors.size(); s++)
        d_priors[s] = {matched[s], precision[s]};
    update_symbols(1);
}

void message_passing::update_samples()
{
    const auto spread = [](const edge& e) {
        return std::norm(e.gain) * std::max(e.power - std::norm(e.mean), 0.f);
    };
    std::fill(d_totals.begin(), d_totals.end(), look{});
    for (size_t row = 0; row < d_samples.size(); row++) {
        edge *first = d_edges.data() + d_starts[row], *last = d_edges.data() + d_starts[row + 1];
        complex residual = d_samples[row];
        float interference = 0;
        for (const edge* e = first; e != last; ++e) {
            residual -= e->gain * e->mean;
            interference += spread(*e);
        }
        for (edge* e = first; e != last; ++e) {
            const float weight = 1 / (1 + std::max(interference - spread(*e), 0.f));
            e->to_symbol = {std::conj(e->gain) * (residual + e->gain * e->mean) * weight,
                            std::norm(e->gain) * weight};
            d_totals[e->symbol].matched += e->to_symbol.matched;
            d_totals[e->symbol].precision += e->to_symbol.precision;
        }
    }
}

float message_passing::update_symbols(float damping)
{
    float largest = 0;
    for (auto& e : d_edges) {
        const belief others = denoise(d_totals[e.symbol] + d_priors[e.symbol] - e.to_symbol);
        largest = std::max(largest, std::norm(others.mean - e.mean));
        e.mean += damping * (others.mean - e.mean);
        e.power += damping * (others.power - e.power);
    }
    return largest;
}

int message_passing::detect(int max_iterations, float damping, complex* estimates, float* variances)
{
    require(max_iterations >= 1 && damping > 0 && damping <= 1,
            "message passing needs at least 1 iteration, and damping above 0 and at most 1");
    const long symbols = d_totals.size();
    long best = -1;
    for (int iteration = 1;; iteration++) {
        update_samples();
        const long count = std::count_if(d_totals.begin(), d_totals.end(),
                                         [this](const look& l) { return denoise(l).peak >= sure; });
        if (count >= best) {
            best = count;
            for (long s = 0; s < symbols; s++) {
                variances[s] = 1 / std::max(d_totals[s].precision, 1e-12f);
                estimates[s] = d_totals[s].matched * variances[s];
            }
        }
        const bool diverging = best > 0.95 * symbols && count < best - 0.2 * symbols;
        if (count == symbols || diverging || iteration == max_iterations ||
            update_symbols(damping) < settled * settled)
            return iteration;
    }
}

} // namespace gr::otfs
