// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/channel_estimator.h"
#include "receiver/knob.h"
#include <cstdio>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receiver/channel_estimator.cc"
#include <hwy/foreach_target.h>

#include "receiver/convolution-inl.h"
#include "receiver/tap_posterior-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

constexpr float min_noise = 1e-4f;     // single precision holds the solves to about this
constexpr float unused_power = 1e-12f; // the prior of a lane that is no tap

//! Visit a row of a complex field, or of weights, one vector at a time.
#define OTFS_EACH(row, rows, x)                                                                    \
    for (int row = 0; row < (rows); row++)                                                         \
        for (int x = 0; x < d_width; x += vec_size)

class estimator final : public channel_estimator
{
public:
    estimator(const knot_grid& grid, ladder bands)
        : g(grid), d_width(g.width()), d_bands(std::move(bands)), d_out(g),
          d_posterior(g, d_bands->front().size), d_prior(2, d_width), d_power(g.series(g.tx)),
          d_leak(g.series(g.rx)), d_weight(g.series(g.rx)), d_filtered(g.series(2 * g.rx)),
          d_energy(g.real_field()), d_real(g.real_field()), d_gradient(g.complex_field()),
          d_mean(g.complex_field()), d_target(g.complex_field()), d_trial(g.complex_field()),
          d_weights(make_weights()), d_slope(make_weights()), d_solved(make_weights()),
          d_direction(make_weights())
    {
    }

    void begin(const table& samples, const channel_prior* known, float scale) override
    {
        d_samples = &samples;
        d_rounds = d_size = 0;
        d_assumed = d_predicted = false;
        d_weights.clear();
        d_out.taps.clear();
        d_out.band = {};
        d_out.band_learnt = false;
        std::fill(d_out.noise.begin(), d_out.noise.end(), KNOB(noise0, 0.05f));
        std::fill(d_tap_power.begin(), d_tap_power.end(), 1.0f / (g.taps * g.tx));
        d_guided = known;
        if (known)
            start_from(*known, scale);
        d_mean.copy(d_out.taps);
        d_expected_power = d_tap_power;
        spread_prior();
        for (int k = 0; k < g.knots; k++)
            std::copy_n(prior(), d_width, d_out.error[k]);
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
        d_signal = &signal;
        for (int t = 0; t < g.tx; t++)
            for (int n = 0; n < g.length(); n += vec_size)
                store(norm(load(signal.mean[2 * t] + n, signal.mean.stride())), d_power[t] + n);
        find_reached(g, d_power, d_blocks);
        limit(d_blocks.empty() ? 0 : d_blocks.back() / g.spacing + 2);
        d_out.residual.copy(*d_samples);
        if (d_rounds || d_assumed || d_predicted)
            subtract(d_out.taps);
        d_search = search;
        d_tolerance = tolerance;
        const float expected_noise = d_out.noise[0];
        for (int round = 0; !d_assumed && round < KNOB(max_rounds, 8) && !refine(); round++)
            // A wrong prior passes the signal off as noise, and learning would not get out of that.
            if (d_guided && d_rounds == 1 &&
                d_out.noise[0] > KNOB(surprise, 3.0f) * expected_noise) {
                begin(*d_samples, nullptr, 1);
                return update(signal, search, tolerance);
            }
        if (d_knots < g.knots && !d_assumed)
            extrapolate();
        measure_tap_powers();
        return d_out;
    }

private:
    table make_weights() const { return {g.spans * d_bands->front().size, 2 * d_width}; }
    float* prior() { return d_prior[0]; }
    float* determined() { return d_prior[1]; }
    cvec get(const table& from, int row, int x) const { return load(from[row] + x, d_width); }
    void put(cvec value, table& to, int row, int x) const { store(value, to[row] + x, d_width); }

    void start_from(const channel_prior& known, float scale)
    {
        d_out.band = known.band;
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

    void limit(int knots) { d_posterior.limit(d_knots = knots); }

    void extrapolate()
    {
        limit(g.knots);
        d_posterior.expand(d_weights, d_trial);
        OTFS_EACH(k, d_knots, x) put(get(d_trial, k, x) + get(d_mean, k, x), d_out.taps, k, x);
    }

    void measure_tap_powers()
    {
        for (int x = 0; x < d_width; x += vec_size) {
            vec total = splat(0);
            for (int k = 0; k < g.knots; k++)
                total += norm(get(d_out.taps, k, x));
            store(total * splat(1.0f / (g.knots * g.rx * g.tx)), d_real[0] + x);
        }
        for (int l = 0; l < g.taps; l++) {
            d_out.tap_power[l] = 0;
            for (int lane = g.lane(0, 0, l); lane < d_width; lane += g.lanes)
                d_out.tap_power[l] += d_real[0][lane];
        }
    }

    void spread_prior()
    {
        std::fill_n(prior(), d_width, unused_power);
        for (int l = 0; l < g.taps; l++)
            for (int lane = g.lane(0, 0, l); lane < d_width; lane += g.lanes)
                prior()[lane] = d_tap_power[l];
    }

    void subtract_filtered(float scale)
    {
        for (int row = 0; row < 2 * g.rx; row++)
            for (const int block : d_blocks)
                for (int n = block; n < block + block_size; n += vec_size)
                    store(load(d_out.residual[row] + n) - load(d_filtered[row] + n) * splat(scale),
                          d_out.residual[row] + n);
    }

    void subtract(const table& field)
    {
        filter(g, field, d_signal->mean, d_blocks, d_filtered);
        subtract_filtered(1);
    }

    void find_gradient()
    {
        correlate(g, d_signal->mean, d_weight, d_out.residual, d_blocks, d_gradient);
    }

    //! One round of learning. Returns whether another would change little.
    bool refine()
    {
        weigh_samples();
        correlate_power(g, d_power, d_weight, d_blocks, d_energy);
        find_gradient();
        if (d_rounds >= KNOB(band_round, 1) && d_search != band_search::none)
            choose_band();
        d_size = std::max(d_size, size_for(d_out.band));
        d_posterior.factor((*d_bands)[d_out.band.rung], d_size, d_energy, prior());
        d_posterior.shift(d_out.band.centre);
        d_posterior.describe(d_out.error, determined());
        const bool solved = descend();
        learn_tap_powers();
        const bool steady = learn_noise();
        return ++d_rounds >= (d_guided ? KNOB(guided_rounds, 1) : KNOB(min_rounds, 2)) && solved &&
               steady;
    }

    int size_for(doppler_band band) const
    {
        const float noise = *std::min_element(d_out.noise.begin(), d_out.noise.end());
        return (*d_bands)[band.rung].needed(KNOB(trim, 0.02f) * noise);
    }

    //! Weigh each sample by the inverse of its noise and of the unknown data that leaks into it.
    void weigh_samples()
    {
        OTFS_EACH(k, d_knots, x)
        store(norm(get(d_out.taps, k, x)) + load(d_out.error[k] + x), d_real[k] + x);
        d_leak.clear();
        add_spread(g, d_real, d_signal->variance, {0, g.taps}, d_blocks, d_leak);
        for (int r = 0; r < g.rx; r++) {
            for (const int block : d_blocks)
                for (int n = block; n < block + block_size; n += vec_size)
                    store(splat(1) / (load(d_leak[r] + n) + splat(d_out.noise[r])),
                          d_weight[r] + n);
            std::fill(d_weight[r] + g.received, d_weight[r] + g.length(), 0.0f);
        }
    }

    //! Minus the log evidence for a band. Leaves its weights in d_solved, its change in d_trial.
    double try_band(doppler_band band)
    {
        if (std::exchange(d_factored, band.rung) != band.rung) {
            d_posterior.factor((*d_bands)[band.rung], size_for(band), d_energy, prior());
            d_log_determinant = d_posterior.log_determinant();
        }
        d_posterior.shift(band.centre);
        d_posterior.project(d_target, d_slope);
        d_posterior.solve(d_slope, d_solved);
        d_posterior.expand(d_solved, d_trial);
        vec cost = splat(0);
        OTFS_EACH(k, d_knots, x)
        {
            const cvec change = get(d_trial, k, x) + get(d_mean, k, x) - get(d_out.taps, k, x);
            put(change, d_trial, k, x);
            cost +=
                inner(change, change * load(d_energy[k] + x) - get(d_gradient, k, x) * splat(2));
        }
        return sum(cost) + penalty(d_solved) + d_log_determinant;
    }

    //! Climb the ladder of bands to the nearest peak of the evidence.
    void choose_band()
    {
        OTFS_EACH(k, d_knots, x)
        put(mul_add(get(d_out.taps, k, x) - get(d_mean, k, x), load(d_energy[k] + x),
                    get(d_gradient, k, x)),
            d_target, k, x);
        if (KNOB(debug, 0))
            fprintf(stderr, "r%d band %d %.2f noise %.4f\n", d_rounds, d_out.band.rung,
                    d_out.band.centre / g.max_shift, d_out.noise[0]);
        d_out.band_learnt |= d_search == band_search::full;
        d_factored = -1;
        double least = try_band(d_out.band);
        bool moved = false;
        // A move narrows, widens or keeps the band, and holds its middle or one of its edges.
        static constexpr int moves[][2] = {{0, 1},  {0, -1}, {1, 0},  {1, 1},
                                           {1, -1}, {-1, 1}, {-1, -1}};
        for (int move = 0, failures = 0,
                 count = d_search == band_search::full ? std::size(moves) : 2;
             failures < count;) {
            doppler_band band = d_out.band;
            band.rung = std::clamp<int>(band.rung + moves[move][0], 0, d_bands->size() - 1);
            const double change =
                (*d_bands)[band.rung].max_shift - (*d_bands)[d_out.band.rung].max_shift;
            band.centre +=
                moves[move][1] *
                (moves[move][0] ? change : KNOB(shift_step, 0.2) * (*d_bands)[band.rung].max_shift);
            const double cost = std::abs(band.centre) < 1.75 * g.max_shift ? try_band(band) : least;
            // Too narrow a band costs far more than too wide a one.
            if (cost + (change < 0 ? KNOB(narrow_cost, 2.0) : KNOB(move_cost, 0.5)) < least) {
                least = cost;
                d_out.band = band;
                moved = true;
                failures = 0;
            } else {
                failures++;
                move = (move + 1) % count;
            }
        }
        if (!moved) {
            d_search = band_search::none;
            return;
        }
        try_band(d_out.band);
        d_size = size_for(d_out.band);
        d_weights.clear();
        std::copy_n(d_solved[0], d_posterior.rows() * 2 * d_width, d_weights[0]);
        OTFS_EACH(k, d_knots, x)
        put(get(d_out.taps, k, x) + get(d_trial, k, x), d_out.taps, k, x);
        subtract(d_trial);
        find_gradient();
    }

    //! The prior's share of the cost.
    float penalty(const table& weights)
    {
        float total = 0;
        for (int x = 0; x < d_width; x += vec_size) {
            vec power = splat(0);
            for (int row = 0; row < d_posterior.rows(); row++)
                power += norm(get(weights, row, x));
            total += sum(power / load(prior() + x));
        }
        return total;
    }

    //! Conjugate gradients. Returns whether the last step gained little beside the estimate's
    //! error.
    bool descend()
    {
        const int rows = d_posterior.rows();
        float unknowns = 1, previous = 0;
        for (int x = 0; x < d_width; x += vec_size)
            unknowns += sum(load(determined() + x));
        for (int step = 0;
             step < (d_guided || d_rounds > 1 ? KNOB(more_steps, 10) : KNOB(max_steps, 3));
             step++) {
            if (step)
                find_gradient();
            d_posterior.project(d_gradient, d_slope);
            OTFS_EACH(row, rows, x)
            put(get(d_slope, row, x) - get(d_weights, row, x) * (splat(1) / load(prior() + x)),
                d_slope, row, x);
            d_posterior.solve(d_slope, d_solved);
            vec descent = splat(0), curvature = splat(0);
            OTFS_EACH(row, rows, x) descent += inner(get(d_slope, row, x), get(d_solved, row, x));
            const float slope = sum(descent);
            if (!(slope > KNOB(tolerance, 0.1f) * d_tolerance * unknowns))
                return true;
            OTFS_EACH(row, rows, x)
            put(step ? mul_add(get(d_direction, row, x), splat(slope / previous),
                               get(d_solved, row, x))
                     : get(d_solved, row, x),
                d_direction, row, x);
            previous = slope;

            d_posterior.expand(d_direction, d_trial);
            filter(g, d_trial, d_signal->mean, d_blocks, d_filtered);
            for (int r = 0; r < g.rx; r++)
                for (const int block : d_blocks)
                    for (int n = block; n < block + block_size; n += vec_size)
                        curvature += norm(load(d_filtered[2 * r] + n, d_filtered.stride())) *
                                     load(d_weight[r] + n);
            const float length = slope / (sum(curvature) + penalty(d_direction));
            OTFS_EACH(row, rows, x)
            put(mul_add(get(d_direction, row, x), splat(length), get(d_weights, row, x)), d_weights,
                row, x);
            OTFS_EACH(k, d_knots, x)
            put(mul_add(get(d_trial, k, x), splat(length), get(d_out.taps, k, x)), d_out.taps, k,
                x);
            subtract_filtered(length);
            if (length * slope < KNOB(last_gain, 0.4f) * d_tolerance * unknowns)
                return true;
        }
        return false;
    }

    //! MacKay's update, pooled over the antenna pairs.
    void learn_tap_powers()
    {
        float *power = d_real[0], *evidence = d_real[1];
        for (int x = 0; x < d_width; x += vec_size) {
            vec total = splat(0), energy = splat(0);
            for (int row = 0; row < d_posterior.rows(); row++)
                total += norm(get(d_weights, row, x));
            for (int k = 0; k < g.knots; k++)
                energy += load(d_energy[k] + x);
            store(total, power + x);
            store(energy, evidence + x);
        }
        for (int l = 0; l < g.taps; l++) {
            // Earlier frames count as a few more weights.
            float count = d_guided ? KNOB(trust, 1.0f) : 1e-6f,
                  total = count * d_expected_power[l] * d_guided, energy = 1;
            for (int lane = g.lane(0, 0, l); lane < d_width; lane += g.lanes) {
                total += power[lane];
                count += std::max(determined()[lane], 0.0f);
                energy += evidence[lane];
            }
            // The floor costs next to nothing, and lets a tap come back when data reveals it.
            const float floor = KNOB(floor, 0.3f) * g.spans * g.rx * g.tx / energy;
            d_tap_power[l] = std::min(std::max(total / count, floor), 10.0f);
        }
        // Pilots in a fade understate the channel that the frame's power shows.
        const float total = g.tx * std::accumulate(d_tap_power.begin(), d_tap_power.end(), 0.0f);
        if (const float least = KNOB(least, 0.8f) * (1 - d_out.noise[0]);
            !d_predicted && total < least)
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
            steady = steady && std::max(noise / before, before / noise) < KNOB(steady, 1.3f);
            d_out.noise[r] = noise;
        }
        return steady;
    }

    const knot_grid g;
    const int d_width;
    const ladder d_bands;
    channel_estimate d_out;
    tap_posterior d_posterior;
    const table* d_samples = nullptr;
    const soft_signal* d_signal = nullptr;
    block_list d_blocks;
    double d_log_determinant = 0;
    float d_tolerance = 1;
    int d_knots = 0; // that any sample has reached
    int d_factored = -1, d_rounds = 0, d_size = 0;
    std::vector<float> d_tap_power = std::vector<float>(g.taps), d_expected_power; // around d_mean
    bool d_guided = false, d_predicted = false, d_assumed = false;
    band_search d_search = band_search::none;
    table d_prior;
    table d_power, d_leak, d_weight, d_filtered;                   // series
    table d_energy, d_real, d_gradient, d_mean, d_target, d_trial; // fields
    table d_weights, d_slope, d_solved, d_direction;               // weights of the basis functions
};

#undef OTFS_EACH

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
