// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(OTFS_CHANNEL_FIT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_CHANNEL_FIT_INL
#undef OTFS_CHANNEL_FIT_INL
#else
#define OTFS_CHANNEL_FIT_INL
#endif

#include "engine/convolution-inl.h"
#include "engine/estimators/channel_estimator.h"
#include "engine/estimators/tap_posterior-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

/*!
 * \brief The posterior mean of the channel, for a given prior, band and weight of each sample.
 *
 * The taps are `mean + basis * weights`. They minimise the weighted residual plus the prior's
 * penalty. Every change of them is carried into the residual.
 */
class channel_fit
{
public:
    //! It works on `out.taps` and `out.residual`. `prior` has each lane's variance.
    channel_fit(const knot_grid& grid, int max_size, channel_estimate& out, const float* prior)
        : g(grid), d_width(g.width()), d_out(out), d_prior(prior), d_posterior(g, max_size),
          d_filtered(g.series(2 * g.rx)), d_energy(g.real_field()), d_mean(g.complex_field()),
          d_gradient(g.complex_field()), d_target(g.complex_field()), d_trial(g.complex_field()),
          d_settled_energy(g.real_field()), d_settled_target(g.complex_field()),
          d_weights(g.spans * max_size, 2 * d_width), d_slope(d_weights.rows(), 2 * d_width),
          d_solved(d_weights.rows(), 2 * d_width), d_direction(d_weights.rows(), 2 * d_width)
    {
    }

    //! Start a frame, with the present taps as the prior's mean.
    void begin()
    {
        d_mean.copy(d_out.taps);
        d_weights.clear();
    }

    //! `sent` is a complex series that reaches `blocks`. Both must last until finish().
    void set_signal(const table& samples, const table& sent, const block_list& blocks,
                    bool has_taps)
    {
        d_sent = &sent;
        d_blocks = &blocks;
        limit(std::max(blocks.empty() ? 0 : blocks.back() / g.spacing + 2, d_settled_knots));
        d_out.residual.copy(samples);
        if (has_taps)
            subtract(d_out.taps);
    }

    //! `power` is |sent|^2, and `weight` the inverse of each sample's disturbance.
    void set_weights(const table& power, const table& weight)
    {
        d_weight = &weight;
        correlate_power(g, power, weight, *d_blocks, d_energy);
        add(d_energy, 1, d_settled_energy, d_energy, d_settled_knots);
        find_gradient();
    }

    /*!
     * Keep what the blocks now in the list say of the channel, as a parabola in each tap at each
     * knot. Later lists can then leave them out.
     */
    void settle(const table& power)
    {
        if (d_blocks->empty())
            return;
        correlate_power(g, power, *d_weight, *d_blocks, d_energy);
        correlate(g, *d_sent, *d_weight, d_out.residual, *d_blocks, d_gradient);
        d_settled_knots = d_blocks->back() / g.spacing + 2;
        for (int k = d_blocks->front() / g.spacing; k < d_settled_knots; k++)
            for (int x = 0; x < d_width; x += vec_size) {
                const vec energy = load(d_energy[k] + x);
                store(load(d_settled_energy[k] + x) + energy, d_settled_energy[k] + x);
                put(mul_add(get(d_out.taps, k, x), energy,
                            get(d_gradient, k, x) + get(d_settled_target, k, x)),
                    d_settled_target, k, x);
            }
    }

    void unsettle()
    {
        d_settled_knots = 0;
        d_settled_energy.clear();
        d_settled_target.clear();
    }

    //! Also gives each tap's error, and how many of each lane's weights the samples determine.
    void set_band(const doppler_basis& basis, int size, float centre, float* determined)
    {
        d_posterior.factor(basis, size, d_energy, d_prior);
        d_posterior.shift(centre);
        d_posterior.describe(d_out.error, determined);
    }

    //! Conjugate gradients. Returns whether a step came to lower the cost by less than `enough`.
    bool descend(int max_steps, float enough)
    {
        const int rows = d_posterior.rows();
        float previous = 0;
        for (int step = 0; step < max_steps; step++) {
            if (step)
                find_gradient();
            d_posterior.project(d_gradient, d_slope);
            for (int x = 0; x < d_width; x += vec_size) {
                const vec pull = splat(-1) / load(d_prior + x);
                for (int row = 0; row < rows; row++)
                    put(mul_add(get(d_weights, row, x), pull, get(d_slope, row, x)), d_slope, row,
                        x);
            }
            d_posterior.solve(d_slope, d_solved);
            const float slope = dot(d_slope, d_solved, rows);
            if (!(slope > enough / 4))
                return true;
            add(d_solved, step ? slope / previous : 0, step ? d_direction : d_solved, d_direction,
                rows);
            previous = slope;

            d_posterior.expand(d_direction, d_trial);
            filter(g, d_trial, *d_sent, *d_blocks, d_filtered);
            const float length = slope / (filtered_energy() + penalty(d_direction));
            add(d_weights, length, d_direction, d_weights, rows);
            add(d_out.taps, length, d_trial, d_out.taps, d_knots);
            subtract_filtered(length);
            if (length * slope < enough)
                return true;
        }
        return false;
    }

    //! Prepare for try_band(), which models the cost as a parabola in each tap at each knot.
    void begin_trials()
    {
        for (int k = 0; k < d_knots; k++)
            for (int x = 0; x < d_width; x += vec_size)
                put(mul_add(get(d_out.taps, k, x) - get(d_mean, k, x), load(d_energy[k] + x),
                            get(d_gradient, k, x)),
                    d_target, k, x);
        d_tried = nullptr;
    }

    //! Minus the log evidence for a band, but for a constant.
    double try_band(const doppler_basis& basis, int size, float centre)
    {
        if (std::exchange(d_tried, &basis) != &basis) {
            d_posterior.factor(basis, size, d_energy, d_prior);
            d_log_determinant = d_posterior.log_determinant();
        }
        d_posterior.shift(centre);
        d_posterior.project(d_target, d_slope);
        d_posterior.solve(d_slope, d_solved);
        d_posterior.expand(d_solved, d_trial);
        vec cost = splat(0);
        for (int k = 0; k < d_knots; k++)
            for (int x = 0; x < d_width; x += vec_size) {
                const cvec change = get(d_trial, k, x) + get(d_mean, k, x) - get(d_out.taps, k, x);
                put(change, d_trial, k, x);
                cost += inner(change,
                              change * load(d_energy[k] + x) - get(d_gradient, k, x) * splat(2));
            }
        return sum(cost) + penalty(d_solved) + d_log_determinant;
    }

    //! Move to the solution of the last try_band().
    void adopt_trial()
    {
        d_weights.clear();
        std::copy_n(d_solved[0], d_posterior.rows() * 2 * d_width, d_weights[0]);
        add(d_out.taps, 1, d_trial, d_out.taps, d_knots);
        subtract(d_trial);
        find_gradient();
    }

    //! Extend the taps over the knots that no sample has reached.
    void finish()
    {
        if (d_knots == g.knots)
            return;
        limit(g.knots);
        d_posterior.expand(d_weights, d_trial);
        add(d_mean, 1, d_trial, d_out.taps, g.knots);
    }

    //! For each lane, the energy of its weights, and the weighted signal energy behind them.
    void measure(float* power, float* evidence) const
    {
        for (int x = 0; x < d_width; x += vec_size) {
            vec energy = splat(0);
            for (int k = 0; k < d_knots; k++)
                energy += load(d_energy[k] + x);
            store(lane_energy(d_weights, x), power + x);
            store(energy, evidence + x);
        }
    }

private:
    cvec get(const table& from, int row, int x) const { return load(from[row] + x, d_width); }
    void put(cvec value, table& to, int row, int x) const { store(value, to[row] + x, d_width); }
    void limit(int knots) { d_posterior.limit(d_knots = knots); }
    void find_gradient()
    {
        correlate(g, *d_sent, *d_weight, d_out.residual, *d_blocks, d_gradient);
        for (int k = 0; k < d_settled_knots; k++)
            for (int x = 0; x < d_width; x += vec_size)
                put(mul_add(get(d_out.taps, k, x), hn::Neg(load(d_settled_energy[k] + x)),
                            get(d_gradient, k, x) + get(d_settled_target, k, x)),
                    d_gradient, k, x);
    }

    static float dot(const table& a, const table& b, int rows)
    {
        vec total = splat(0);
        for (int i = 0, end = rows * a.length(); i < end; i += vec_size)
            total += load(a[0] + i) * load(b[0] + i);
        return sum(total);
    }

    vec lane_energy(const table& weights, int x) const
    {
        vec total = splat(0);
        for (int row = 0; row < d_posterior.rows(); row++)
            total += norm(get(weights, row, x));
        return total;
    }

    float penalty(const table& weights) const
    {
        vec total = splat(0);
        for (int x = 0; x < d_width; x += vec_size)
            total += lane_energy(weights, x) / load(d_prior + x);
        return sum(total);
    }

    //! The weighted energy of the signal through d_trial.
    float filtered_energy() const
    {
        vec total = splat(0);
        for (int k = 0; k < d_settled_knots; k++)
            for (int x = 0; x < d_width; x += vec_size)
                total += norm(get(d_trial, k, x)) * load(d_settled_energy[k] + x);
        for (int r = 0; r < g.rx; r++) {
            const float *filtered = d_filtered[2 * r], *weight = (*d_weight)[r];
            for (const int block : *d_blocks)
                for (int n = block; n < block + block_size; n += vec_size)
                    total += norm(load(filtered + n, d_filtered.stride())) * load(weight + n);
        }
        return sum(total);
    }

    void subtract_filtered(float scale)
    {
        for (int row = 0; row < 2 * g.rx; row++) {
            const float* filtered = d_filtered[row];
            float* const residual = d_out.residual[row];
            for (const int block : *d_blocks)
                for (int n = block; n < block + block_size; n += vec_size)
                    store(hn::NegMulAdd(load(filtered + n), splat(scale), load(residual + n)),
                          residual + n);
        }
    }

    void subtract(const table& field)
    {
        filter(g, field, *d_sent, *d_blocks, d_filtered);
        subtract_filtered(1);
    }

    const knot_grid g;
    const int d_width;
    channel_estimate& d_out;
    const float* d_prior;
    tap_posterior d_posterior;
    const table *d_sent = nullptr, *d_weight = nullptr;
    const block_list* d_blocks = nullptr;
    int d_settled_knots = 0;
    int d_knots = 0; // that any sample has reached
    const doppler_basis* d_tried = nullptr;
    double d_log_determinant = 0;
    table d_filtered;
    table d_energy, d_mean, d_gradient, d_target, d_trial; // fields
    table d_settled_energy, d_settled_target;
    table d_weights, d_slope, d_solved, d_direction; // weights of the basis functions
};

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
