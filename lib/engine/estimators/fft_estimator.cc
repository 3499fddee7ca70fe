// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimators/tap_prior.h"
#include "engine/estimators/window_plan.h"

#include <array>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/estimators/fft_estimator.cc"
#include <hwy/foreach_target.h>

#include "engine/estimators/window_fit-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

// The basis leaves out this share of a tap's power. Windows that are taken as still err by more.
constexpr float basis_error = 1e-4f;

/*!
 * The weights have a row for each span and basis function, laid out as the rows of a complex field.
 * Within an update they are those of the window plan's rotated basis.
 */
class fft_estimator final : public channel_estimator
{
public:
    fft_estimator(const knot_grid& grid, const slot_layout& layout)
        : g(grid), d_layout(layout), d_width(g.width()), d_basis(g, g.max_shift),
          d_size(d_basis.needed(basis_error)), d_rows(g.spans * d_size),
          d_fft(std::max(layout.known_rows + g.taps - 1, g.lanes)), d_out(g), d_prior(g),
          d_lanes(3, d_width), d_variance(d_rows, d_width), d_unrotated(d_rows, 2 * d_width),
          d_weights(d_rows, 2 * d_width), d_slope(d_rows, 2 * d_width),
          d_direction(d_rows, 2 * d_width)
    {
    }

    void begin(const table& samples, const channel_prior& known, float scale) override
    {
        d_samples = &samples;
        d_rounds = 0;
        d_guided = known.guides();
        d_prior.begin(known, scale);
        std::fill(d_out.noise.begin(), d_out.noise.end(), initial_noise(known, scale));
    }

    const channel_estimate& update(const soft_signal& signal, band_search search,
                                   float tolerance) override
    {
        choose_windows(signal.pilots_only);
        d_in->fit.gather(*d_samples, signal);
        if (d_rounds) {
            rotate(d_unrotated, d_weights, true);
            filter(d_weights, &window_plan::span::functions);
            d_in->fit.subtract(1);
        } else {
            d_weights.clear();
        }
        const float expected_noise = d_out.noise[0];
        for (int round = 0; round < max_rounds && !refine(tolerance); round++)
            if (d_guided && d_rounds == 1 && contradicts_prior(d_out.noise[0], expected_noise)) {
                begin(*d_samples, {}, 1);
                return update(signal, search, tolerance);
            }
        rotate(d_weights, d_unrotated, false);
        describe();
        return d_out;
    }

private:
    enum lane_row { determined, energy, evidence };

    struct window_set {
        window_set(const fft_estimator& e, bool pilots_only)
            : plan(e.g, e.d_layout, e.d_basis, e.d_size, e.d_fft.size(), pilots_only),
              fit(e.g, e.d_fft, plan.windows), field(fit.rows(), 2 * e.d_width)
        {
        }
        const window_plan plan;
        window_fit fit;
        table field;
    };

    void choose_windows(bool pilots_only)
    {
        auto& windows = d_sets[pilots_only];
        if (!windows)
            windows.reset(new window_set(*this, pilots_only));
        if (d_in != windows.get())
            d_out.estimation_noise.clear();
        d_in = windows.get();
    }

    matrix_view view(const std::vector<float>& values) const
    {
        return {values.data(), int(values.size()) / d_size, d_size, d_size, 1};
    }

    void rotate(const table& in, table& out, bool inverse) const
    {
        for (int s = 0; s < g.spans; s++) {
            const auto rotation = view(d_in->plan.spans[s].rotation);
            multiply(inverse ? rotation.transposed() : rotation, in[s * d_size], out[s * d_size],
                     2 * d_width);
        }
    }

    //! Put the signal through the windows' taps, or their slopes. Returns the weighted energy.
    float filter(const table& weights, std::vector<float> window_plan::span::*basis)
    {
        for (int s = 0; s < g.spans; s++) {
            const auto& span = d_in->plan.spans[s];
            multiply(view(span.*basis), weights[s * d_size], d_in->field[span.first], 2 * d_width);
        }
        return d_in->fit.filter(d_in->field);
    }

    //! One round of learning. Returns whether another would change little.
    bool refine(float tolerance)
    {
        d_in->fit.weigh(d_prior.variance(), d_out.noise, d_lanes[evidence]);
        find_variances();
        const float* const counts = d_lanes[determined];
        const bool informed = d_guided || d_rounds > 1;
        const bool solved =
            descend(informed ? informed_steps : uninformed_steps,
                    small_gain * tolerance * std::accumulate(counts, counts + d_width, 1.0f));

        for (int x = 0; x < d_width; x += vec_size) {
            vec total = splat(0);
            for (int row = 0; row < d_rows; row++)
                total += norm(load(d_weights[row] + x, d_width));
            store(total, d_lanes[energy] + x);
        }
        d_prior.learn(d_lanes[energy], counts, d_lanes[evidence],
                      least_channel_power(d_out.noise[0]));

        filter(d_weights, &window_plan::span::slopes);
        bool steady = true;
        for (int r = 0, count = g.tx * g.lanes; r < g.rx; r++) {
            const float taken = std::accumulate(counts + r * count, counts + (r + 1) * count, 0.0f);
            steady &= update_noise(d_out.noise[r], d_in->fit.measure_noise(r, taken));
        }
        return (++d_rounds > 1 || d_guided) && solved && steady;
    }

    //! Each weight's posterior variance, as if the other taps were known.
    void find_variances()
    {
        const float per_window = 1.0f / d_in->plan.windows.size();
        for (int x = 0; x < d_width; x += vec_size) {
            const vec prior = load(d_prior.variance() + x);
            const vec snr = prior * load(d_lanes[evidence] + x) * splat(per_window);
            vec count = splat(0);
            for (int s = 0, row = 0; s < g.spans; s++)
                for (const float function_energy : d_in->plan.spans[s].energy) {
                    const vec own_snr = snr * splat(function_energy);
                    const vec left = splat(1) / (own_snr + splat(1));
                    store(prior * left, d_variance[row++] + x);
                    count = hn::MulAdd(own_snr, left, count);
                }
            store(count, d_lanes[determined] + x);
        }
    }

    //! Conjugate gradients. Returns whether a step came to lower the cost by less than `enough`.
    bool descend(int max_steps, float enough)
    {
        float previous = 0;
        d_direction.clear();
        for (int step = 0; step < max_steps; step++) {
            const float slope = find_slope();
            if (!(slope > enough / 4))
                return true;
            const vec kept = splat(step ? slope / previous : 0);
            previous = slope;
            vec penalty = splat(0);
            for (int x = 0; x < d_width; x += vec_size) {
                vec total = splat(0);
                for (int row = 0; row < d_rows; row++) {
                    const cvec direction = mul_add(load(d_direction[row] + x, d_width), kept,
                                                   load(d_slope[row] + x, d_width));
                    store(direction, d_direction[row] + x, d_width);
                    total += norm(direction);
                }
                penalty += total / load(d_prior.variance() + x);
            }
            const float length =
                slope / (filter(d_direction, &window_plan::span::functions) + sum(penalty));
            add(d_weights, length, d_direction, d_weights, d_rows);
            d_in->fit.subtract(length);
            if (length * slope < enough)
                return true;
        }
        return false;
    }

    //! d_slope gets the cost's gradient times the variances. Returns its product with the gradient.
    float find_slope()
    {
        d_in->fit.correlate(d_in->field);
        for (int s = 0; s < g.spans; s++) {
            const auto& span = d_in->plan.spans[s];
            multiply(view(span.functions).transposed(), d_in->field[span.first],
                     d_slope[s * d_size], 2 * d_width);
        }
        vec product = splat(0);
        for (int x = 0; x < d_width; x += vec_size) {
            const vec pull = splat(-1) / load(d_prior.variance() + x);
            for (int row = 0; row < d_rows; row++) {
                const cvec gradient = mul_add(load(d_weights[row] + x, d_width), pull,
                                              load(d_slope[row] + x, d_width));
                const vec variance = load(d_variance[row] + x);
                store(gradient * variance, d_slope[row] + x, d_width);
                product = hn::MulAdd(norm(gradient), variance, product);
            }
        }
        return sum(product);
    }

    void describe()
    {
        const matrix_view on_knots{d_basis.functions.data(), g.span_knots, d_size, 1, g.span_knots};
        for (int s = 0; s < g.spans; s++) {
            multiply(on_knots, d_unrotated[s * d_size], d_out.taps[s * g.span_knots], 2 * d_width);
            multiply(view(d_in->plan.spans[s].knot_powers), d_variance[s * d_size],
                     d_out.error[s * g.span_knots], d_width);
        }
        measure_tap_powers(g, d_out);
        d_out.residual.copy(*d_samples);
        for (int r = 0, count = g.tx * g.lanes; r < g.rx; r++) {
            const float* const error = d_out.error[g.span_knots / 2] + r * count;
            d_in->fit.write_residual(r, std::accumulate(error, error + count, 0.0f), d_out);
        }
    }

    const knot_grid g;
    const slot_layout d_layout;
    const int d_width;
    const doppler_basis d_basis;
    const int d_size, d_rows; // basis functions in a span, and in all
    const lane_fft d_fft;
    channel_estimate d_out;
    tap_prior d_prior;
    table d_lanes; // a row for each lane_row
    table d_variance, d_unrotated, d_weights, d_slope, d_direction;
    std::unique_ptr<window_set> d_sets[2]; // for the whole frame, and for its pilots
    window_set* d_in = nullptr;
    const table* d_samples = nullptr;
    int d_rounds = 0;
    bool d_guided = false;
};

} // namespace

channel_estimator* new_fft_estimator(const knot_grid& grid, const slot_layout& layout)
{
    return new fft_estimator(grid, layout);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(new_fft_estimator);

std::unique_ptr<channel_estimator> make_fft_estimator(const knot_grid& grid,
                                                      const slot_layout& layout)
{
    return std::unique_ptr<channel_estimator>(
        HWY_DYNAMIC_DISPATCH(new_fft_estimator)(grid, layout));
}

} // namespace gr::otfs
#endif
