// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/channel_estimator.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/channel_estimator.cc"
#include <hwy/foreach_target.h>

#include "engine/channel_fit-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

constexpr float min_noise = 1e-4f;     // single precision holds the solves to about this
constexpr float unused_power = 1e-12f; // the prior of a lane that is no tap
constexpr int max_rounds = 8;
// The estimate's own error costs 1 for each weight determined. The solver stops at this share.
constexpr float small_gain = 0.5f;
// Basis functions are left out while they hold less than this share of the noise.
constexpr float trimmed_share = 0.02f;

class estimator final : public channel_estimator
{
public:
    estimator(const knot_grid& grid, ladder bands)
        : g(grid), d_width(g.width()), d_bands(std::move(bands)), d_out(g), d_lanes(4, d_width),
          d_fit(g, d_bands->front().size, d_out, d_lanes[prior]), d_power(g.series(g.tx)),
          d_leak(g.series(g.rx)), d_weight(g.series(g.rx)), d_field(g.real_field()),
          d_tap_power(g.taps)
    {
    }

    void begin(const table& samples, const channel_prior& known, float scale) override
    {
        d_samples = &samples;
        d_rounds = d_size = 0;
        d_assumed = d_predicted = false;
        d_guided = known.guides();
        d_out.taps.clear();
        d_out.band = known.band;
        d_out.band_learnt = false;
        std::fill(d_out.noise.begin(), d_out.noise.end(), 0.05f);
        std::fill(d_tap_power.begin(), d_tap_power.end(), 1.0f / (g.taps * g.tx));
        if (d_guided)
            start_from(known, scale);
        d_fit.begin();
        d_expected_power = d_tap_power;
        spread_prior();
        for (int k = 0; k < g.knots; k++)
            std::copy_n(d_lanes[prior], d_width, d_out.error[k]);
    }

    void assume(const table& taps, float noise) override
    {
        d_assumed = true;
        d_out.taps.copy(taps);
        d_out.error.clear();
        d_out.doubt.clear();
        std::fill(d_out.noise.begin(), d_out.noise.end(), std::max(noise, min_noise));
    }

    const channel_estimate& update(const soft_signal& signal, band_search search,
                                   float tolerance) override
    {
        for (int t = 0; t < g.tx; t++)
            for (int n = 0; n < g.length(); n += vec_size)
                store(norm(load(signal.mean[2 * t] + n, signal.mean.stride())), d_power[t] + n);
        find_reached(g, d_power, d_blocks);
        d_fit.set_signal(*d_samples, signal.mean, d_blocks, d_rounds || d_assumed || d_predicted);
        if (!d_assumed) {
            d_search = search;
            const float expected_noise = d_out.noise[0];
            for (int round = 0; round < max_rounds && !refine(signal, tolerance); round++)
                // A wrong prior passes the signal off as noise, and learning cannot get out of
                // that.
                if (d_guided && d_rounds == 1 && d_out.noise[0] > 3 * expected_noise) {
                    begin(*d_samples, {}, 1);
                    return update(signal, search, tolerance);
                }
            d_fit.finish();
        }
        measure_tap_powers();
        return d_out;
    }

private:
    enum lane_row { prior, determined, power, evidence };

    void start_from(const channel_prior& known, float scale)
    {
        std::fill(d_out.noise.begin(), d_out.noise.end(),
                  std::max(known.noise * scale * scale, min_noise));
        for (int l = 0; l < g.taps; l++)
            d_tap_power[l] = known.tap_power[l] * scale * scale + 1e-6f;
        d_predicted = !known.taps.empty();
        const gr_complex* value = known.taps.data();
        for (int pair = 0; d_predicted && pair < g.rx * g.tx; pair++)
            for (int l = 0; l < g.taps; l++)
                for (int k = 0, lane = g.lane(0, pair, l); k < g.knots; k++, value++) {
                    d_out.taps[k][lane] = value->real() * scale;
                    d_out.taps[k][lane + d_width] = value->imag() * scale;
                }
    }

    //! The sum of one tap's lanes over the antenna pairs.
    float pooled(lane_row row, int tap) const
    {
        float total = 0;
        for (int lane = g.lane(0, 0, tap); lane < d_width; lane += g.lanes)
            total += d_lanes[row][lane];
        return total;
    }

    void spread_prior()
    {
        std::fill_n(d_lanes[prior], d_width, unused_power);
        for (int l = 0; l < g.taps; l++)
            for (int lane = g.lane(0, 0, l); lane < d_width; lane += g.lanes)
                d_lanes[prior][lane] = d_tap_power[l];
    }

    void measure_tap_powers()
    {
        for (int x = 0; x < d_width; x += vec_size) {
            vec total = splat(0);
            for (int k = 0; k < g.knots; k++)
                total += norm(load(d_out.taps[k] + x, d_width));
            store(total, d_lanes[power] + x);
        }
        for (int l = 0; l < g.taps; l++)
            d_out.tap_power[l] = pooled(power, l) / (g.knots * g.rx * g.tx);
    }

    const doppler_basis& basis(doppler_band band) const { return (*d_bands)[band.rung]; }

    int size_for(doppler_band band) const
    {
        return basis(band).needed(trimmed_share *
                                  *std::min_element(d_out.noise.begin(), d_out.noise.end()));
    }

    //! One round of learning. Returns whether another would change little.
    bool refine(const soft_signal& signal, float tolerance)
    {
        weigh_samples(signal.variance);
        if (d_rounds && d_search != band_search::none)
            choose_band();
        d_size = std::max(d_size, size_for(d_out.band));
        d_fit.set_band(basis(d_out.band), d_size, d_out.band.centre, d_lanes[determined]);
        const float unknowns =
            std::accumulate(d_lanes[determined], d_lanes[determined] + d_width, 1.0f);
        // While the prior and the noise are guesses, an exact solution is wasted.
        const bool informed = d_guided || d_rounds > 1;
        const bool solved = d_fit.descend(informed ? 10 : 3, small_gain * tolerance * unknowns);
        learn_tap_powers();
        const bool steady = learn_noise();
        return (++d_rounds > 1 || d_guided) && solved && steady;
    }

    //! Weigh each sample by the inverse of its noise and of the unknown data that leaks into it.
    void weigh_samples(const table& variance)
    {
        for (int k = 0; k < g.knots; k++)
            for (int x = 0; x < d_width; x += vec_size)
                store(norm(load(d_out.taps[k] + x, d_width)) + load(d_out.error[k] + x),
                      d_field[k] + x);
        d_leak.clear();
        add_spread(g, d_field, variance, {0, g.taps}, d_blocks, d_leak);
        for (int r = 0; r < g.rx; r++) {
            for (const int block : d_blocks)
                for (int n = block; n < block + block_size; n += vec_size)
                    store(splat(1) / (load(d_leak[r] + n) + splat(d_out.noise[r])),
                          d_weight[r] + n);
            std::fill(d_weight[r] + g.received, d_weight[r] + g.length(), 0.0f);
        }
        d_fit.set_weights(d_power, d_weight);
    }

    double try_band(doppler_band band)
    {
        return d_fit.try_band(basis(band), size_for(band), band.centre);
    }

    //! Climb to the nearest peak of the evidence.
    void choose_band()
    {
        // A move keeps, narrows or widens the band, and shifts it or holds one of its edges.
        static constexpr struct {
            int rungs, side;
        } moves[] = {{0, 1}, {0, -1}, {1, 0}, {1, 1}, {1, -1}, {-1, 1}, {-1, -1}};
        constexpr int count = std::size(moves);
        d_out.band_learnt = true;
        d_fit.begin_trials();
        const double start = try_band(d_out.band);
        double least = start;
        for (int index = 0, failures = 0; failures < count;) {
            const auto move = moves[index];
            doppler_band band = d_out.band;
            band.rung = std::clamp<int>(band.rung + move.rungs, 0, d_bands->size() - 1);
            const double change = basis(band).max_shift - basis(d_out.band).max_shift;
            band.centre += move.side * (move.rungs ? change : 0.2 * basis(band).max_shift);
            // In a fade, the synchronizer's carrier can lie outside the spectrum.
            const double cost = std::abs(band.centre) < 1.75 * g.max_shift ? try_band(band) : least;
            // Too narrow a band costs far more than too wide a one.
            if (cost + (change < 0 ? 2 : 0.5) < least) {
                least = cost;
                d_out.band = band;
                failures = 0;
            } else {
                failures++;
                index = (index + 1) % count;
            }
        }
        if (!(least < start)) {
            d_search = band_search::none;
            return;
        }
        try_band(d_out.band);
        d_fit.adopt_trial();
        d_size = size_for(d_out.band);
    }

    //! MacKay's update, pooled over the antenna pairs. Earlier frames count as one more weight.
    void learn_tap_powers()
    {
        d_fit.measure(d_lanes[power], d_lanes[evidence]);
        for (int l = 0; l < g.taps; l++) {
            const float learnt = (pooled(power, l) + d_guided * d_expected_power[l]) /
                                 (std::max(pooled(determined, l), 1e-6f) + d_guided);
            // The floor costs next to nothing, and lets a tap come back when data reveals it.
            const float floor = 0.3f * g.spans * g.rx * g.tx / (1 + pooled(evidence, l));
            d_tap_power[l] = std::min(std::max(learnt, floor), 10.0f);
        }
        // Pilots in a fade understate the channel that the frame's power shows.
        const float total = g.tx * std::accumulate(d_tap_power.begin(), d_tap_power.end(), 0.0f);
        if (const float least = 0.8f * (1 - d_out.noise[0]); !d_predicted && total < least)
            for (auto& value : d_tap_power)
                value *= least / total;
        spread_prior();
    }

    //! From the samples that data disturbs least. Returns whether it changed little.
    bool learn_noise()
    {
        d_out.doubt.clear();
        add_spread(g, d_out.error, d_power, {0, g.taps}, d_blocks, d_out.doubt);
        bool steady = true;
        for (int r = 0; r < g.rx; r++) {
            vec excess = splat(0), count = splat(0);
            for (const int block : d_blocks)
                for (int n = block; n < block + block_size; n += vec_size) {
                    const vec weight = load(d_weight[r] + n);
                    // The fit takes the rest of a sample's noise with it.
                    const vec kept =
                        hn::Max(splat(1) - weight * load(d_out.doubt[r] + n), splat(0.1f));
                    const vec seen = norm(load(d_out.residual[2 * r] + n, d_out.residual.stride()));
                    excess += weight * weight * (seen - kept * load(d_leak[r] + n));
                    count += weight * weight * kept;
                }
            const float before = d_out.noise[r];
            const float noise = std::max({min_noise, before / 16, sum(excess) / sum(count)});
            steady = steady && std::max(noise / before, before / noise) < 1.3f;
            d_out.noise[r] = noise;
        }
        return steady;
    }

    const knot_grid g;
    const int d_width;
    const ladder d_bands;
    channel_estimate d_out;
    table d_lanes; // a row for each lane_row
    channel_fit d_fit;
    table d_power, d_leak, d_weight, d_field;
    std::vector<float> d_tap_power, d_expected_power; // around the prior's mean
    const table* d_samples = nullptr;
    block_list d_blocks;
    int d_rounds = 0, d_size = 0;
    bool d_guided = false, d_predicted = false, d_assumed = false;
    band_search d_search = band_search::none;
};

} // namespace

channel_estimator* new_estimator(const knot_grid& grid, const channel_estimator::ladder& bands)
{
    return new estimator(grid, bands);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(new_estimator);

std::unique_ptr<channel_estimator> channel_estimator::make(const knot_grid& grid, ladder bands)
{
    return std::unique_ptr<channel_estimator>(HWY_DYNAMIC_DISPATCH(new_estimator)(grid, bands));
}

} // namespace gr::otfs
#endif
