// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimators/tap_prior.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/estimators/bayesian_estimator.cc"
#include <hwy/foreach_target.h>

#include "engine/estimators/channel_fit-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

// Basis functions are left out while they hold less than this share of the noise.
constexpr float trimmed_share = 0.02f;

class bayesian_estimator final : public channel_estimator
{
public:
    explicit bayesian_estimator(const knot_grid& grid)
        : g(grid), d_width(g.width()), d_bases(doppler_bases(g)), d_out(g), d_prior(g),
          d_lanes(3, d_width), d_fit(g, d_bases.front().size, d_out, d_prior.variance()),
          d_power(g.series(g.tx)), d_leak(g.series(g.rx)), d_weight(g.series(g.rx)),
          d_field(g.real_field()), d_settled_noise(g.rx)
    {
    }

    void begin(const table& samples, const channel_prior& known, float scale) override
    {
        d_samples = &samples;
        d_rounds = d_size = 0;
        settle(0);
        d_exact = known.exact;
        d_guided = known.guides();
        d_predicted = !known.taps.empty();
        d_out.taps.clear();
        if (d_predicted)
            g.to_field(known.taps.data(), scale, d_out.taps);
        d_out.band = known.band;
        d_out.band_learnt = false;
        std::fill(d_out.noise.begin(), d_out.noise.end(), initial_noise(known, scale));
        d_fit.begin();
        d_prior.begin(known, scale);
        for (int k = 0; k < g.knots; k++)
            std::copy_n(d_prior.variance(), d_width, d_out.error[k]);
        if (d_exact) {
            d_out.error.clear();
            d_out.estimation_noise.clear();
        }
    }

    const channel_estimate& update(const soft_signal& signal, band_search search,
                                   float tolerance) override
    {
        for (int t = 0; t < g.tx; t++)
            for (int n = std::max(d_settled - round_up(g.taps, block_size), 0); n < g.length();
                 n += vec_size)
                store(norm(load(signal.mean[2 * t] + n, signal.mean.stride())), d_power[t] + n);
        find_reached(g, d_power, d_settled, d_blocks);
        d_fit.set_signal(*d_samples, signal.mean, d_blocks, d_rounds || d_predicted);
        if (!d_exact) {
            d_search = search;
            const float expected_noise = d_out.noise[0];
            for (int round = 0; round < max_rounds && !refine(signal, tolerance); round++)
                if (d_guided && d_rounds == 1 &&
                    contradicts_prior(d_out.noise[0], expected_noise)) {
                    begin(*d_samples, {}, 1);
                    return update(signal, search, tolerance);
                }
            d_fit.finish();
        }
        measure_tap_powers(g, d_out);
        return d_out;
    }

    void settle(int sample) override
    {
        sample = std::max(sample, 0) / block_size * block_size;
        if (sample < d_settled) {
            d_settled = 0;
            d_fit.unsettle();
            std::fill(d_settled_noise.begin(), d_settled_noise.end(), noise_sums{});
        } else if (sample > d_settled && d_rounds) {
            d_blocks.erase(std::lower_bound(d_blocks.begin(), d_blocks.end(), sample),
                           d_blocks.end());
            d_fit.settle(d_power);
            for (int r = 0; r < g.rx; r++)
                d_settled_noise[r] = sum_noise(r);
            d_settled = sample;
        }
    }

private:
    //! Their ratio is an estimate of the noise power.
    struct noise_sums {
        float excess = 0, count = 0;
    };

    enum lane_row { determined, power, evidence };

    const doppler_basis& basis(doppler_band band) const { return d_bases[band.width_index]; }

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
        const bool informed = d_guided || d_rounds > 1;
        const bool solved = d_fit.descend(informed ? informed_steps : uninformed_steps,
                                          small_gain * tolerance * unknowns);
        d_fit.measure(d_lanes[power], d_lanes[evidence]);
        d_prior.learn(d_lanes[power], d_lanes[determined], d_lanes[evidence],
                      d_predicted ? 0 : least_channel_power(d_out.noise[0]));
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
            int narrowing, side;
        } moves[] = {{0, 1}, {0, -1}, {1, 0}, {1, 1}, {1, -1}, {-1, 1}, {-1, -1}};
        constexpr int count = std::size(moves);
        d_out.band_learnt = true;
        d_fit.begin_trials();
        const double start = try_band(d_out.band);
        double least = start;
        for (int index = 0, failures = 0; failures < count;) {
            const auto move = moves[index];
            doppler_band band = d_out.band;
            band.width_index =
                std::clamp<int>(band.width_index + move.narrowing, 0, d_bases.size() - 1);
            const double change = basis(band).max_shift - basis(d_out.band).max_shift;
            band.centre += move.side * (move.narrowing ? change : 0.2 * basis(band).max_shift);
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

    //! Over d_blocks and the settled samples, with most weight where data disturbs least.
    noise_sums sum_noise(int r) const
    {
        vec excess = splat(0), count = splat(0);
        for (const int block : d_blocks)
            for (int n = block; n < block + block_size; n += vec_size) {
                const vec weight = load(d_weight[r] + n);
                // The fit takes the rest of a sample's noise with it.
                const vec kept = hn::Max(splat(1) - weight * load(d_out.estimation_noise[r] + n),
                                         splat(least_kept_noise));
                const vec seen = norm(load(d_out.residual[2 * r] + n, d_out.residual.stride()));
                excess += weight * weight * (seen - kept * load(d_leak[r] + n));
                count += weight * weight * kept;
            }
        return {d_settled_noise[r].excess + sum(excess), d_settled_noise[r].count + sum(count)};
    }

    //! Returns whether it changed little.
    bool learn_noise()
    {
        d_out.estimation_noise.clear();
        add_spread(g, d_out.error, d_power, {0, g.taps}, d_blocks, d_out.estimation_noise);
        bool steady = true;
        for (int r = 0; r < g.rx; r++) {
            const auto [excess, count] = sum_noise(r);
            steady &= update_noise(d_out.noise[r], excess / count);
        }
        return steady;
    }

    const knot_grid g;
    const int d_width;
    const std::vector<doppler_basis> d_bases;
    channel_estimate d_out;
    tap_prior d_prior;
    table d_lanes; // a row for each lane_row
    channel_fit d_fit;
    table d_power, d_leak, d_weight, d_field;
    const table* d_samples = nullptr;
    block_list d_blocks; // that the signal reaches, from d_settled on
    int d_settled = 0;
    std::vector<noise_sums> d_settled_noise;
    int d_rounds = 0, d_size = 0;
    bool d_guided = false, d_predicted = false, d_exact = false;
    band_search d_search = band_search::none;
};

} // namespace

channel_estimator* new_bayesian_estimator(const knot_grid& grid)
{
    return new bayesian_estimator(grid);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(new_bayesian_estimator);

std::unique_ptr<channel_estimator> make_bayesian_estimator(const knot_grid& grid)
{
    return std::unique_ptr<channel_estimator>(HWY_DYNAMIC_DISPATCH(new_bayesian_estimator)(grid));
}

} // namespace gr::otfs
#endif
