// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(OTFS_TAP_POSTERIOR_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_TAP_POSTERIOR_INL
#undef OTFS_TAP_POSTERIOR_INL
#else
#define OTFS_TAP_POSTERIOR_INL
#endif

#include "engine/estimators/doppler_basis.h"
#include "engine/vectors-inl.h"

#include <cmath>
#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

/*!
 * \brief The covariance of each tap's basis weights, as if the other taps were known.
 *
 * It is `power * (I + power * G)^-1`, with G the tap's own Gram matrix, and one tap fills one lane.
 * Shifts of a white signal are nearly orthogonal, so this is close to the full posterior, and is a
 * good preconditioner for its mean. Weights have a row for each span and function, laid out as the
 * rows of a complex field.
 */
class tap_posterior
{
public:
    tap_posterior(const knot_grid& grid, int max_size)
        : g(grid), d_width(grid.width()), d_roots(grid.spans * packed(max_size), d_width),
          d_scratch(packed(max_size), d_width), d_power(1, d_width), d_turned(grid.complex_field()),
          d_turns(grid.knots, 1)
    {
    }

    //! Rows of weights in use. A function's spans are adjacent, so more functions only add rows.
    int rows() const { return d_size * g.spans; }

    //! Only describe() visits knots past these, which no sample has reached yet.
    void limit(int knots) { d_knots = knots; }

    //! `energy` is from correlate_power(), and `power` is each lane's prior.
    void factor(const doppler_basis& basis, int size, const table& energy, const float* power)
    {
        d_basis = &basis;
        d_size = size;
        std::copy_n(power, d_width, d_power[0]);
        for (int span = 0; span < g.spans; span++) {
            multiply(products(visited(span)), energy[span * g.span_knots], root(span), d_width);
            for (int x = 0; x < d_width; x += vec_size)
                invert_root(root(span) + x, load(power + x));
        }
    }

    //! Move the band's centre, in cycles a symbol. The covariance does not depend on it.
    void shift(float centre)
    {
        if (std::exchange(d_centre, centre) == centre)
            return;
        const auto step = std::polar(1.0, 2 * M_PI * centre * g.spacing);
        std::complex<double> turn = 1;
        for (auto& value : d_turns)
            value = gr_complex(std::exchange(turn, turn * step));
    }

    void project(const table& field, table& weights)
    {
        rotate(field, d_turned, -1);
        for (int span = 0; span < g.spans; span++) {
            multiply(functions(visited(span)), d_turned[span * g.span_knots], d_scratch[0],
                     2 * d_width);
            for (int q = 0; q < d_size; q++)
                std::copy_n(d_scratch[2 * q], 2 * d_width, weights[q * g.spans + span]);
        }
    }

    void expand(const table& weights, table& field)
    {
        for (int span = 0; span < g.spans; span++) {
            for (int q = 0; q < d_size; q++)
                std::copy_n(weights[q * g.spans + span], 2 * d_width, d_scratch[2 * q]);
            multiply(functions(visited(span)).transposed(), d_scratch[0],
                     field[span * g.span_knots], 2 * d_width);
        }
        rotate(field, field, 1);
    }

    //! out = covariance * in
    void solve(const table& in, table& out)
    {
        for (int span = 0; span < g.spans; span++)
            for (int x = 0; x < d_width; x += vec_size) {
                const float* r = root(span) + x;
                for (int q = 0; q < d_size; q++) {
                    cvec total = czero();
                    for (int p = 0; p <= q; p++)
                        total =
                            mul_add(load(in[p * g.spans + span] + x, d_width), at(r, q, p), total);
                    store(total, d_scratch[2 * q] + x, d_width);
                }
                for (int p = 0; p < d_size; p++) {
                    cvec total = czero();
                    for (int q = p; q < d_size; q++)
                        total = mul_add(load(d_scratch[2 * q] + x, d_width), at(r, q, p), total);
                    store(total * load(d_power[0] + x), out[p * g.spans + span] + x, d_width);
                }
            }
    }

    //! Each tap's error variance at each knot, and how many of its weights the samples determine.
    void describe(table& error, float* determined)
    {
        std::fill_n(determined, d_width, float(rows()));
        for (int span = 0; span < g.spans; span++) {
            for (int x = 0; x < d_width; x += vec_size)
                for (int q = 0; q < d_size; q++)
                    for (int p = 0; p <= q; p++) {
                        vec total = splat(0);
                        for (int k = q; k < d_size; k++)
                            total += at(root(span) + x, k, q) * at(root(span) + x, k, p);
                        if (p == q)
                            store(load(determined + x) - total, determined + x);
                        store(total * load(d_power[0] + x) * splat(p == q ? 1 : 2),
                              d_scratch[packed(q, p)] + x);
                    }
            multiply(products(g.span_knots).transposed(), d_scratch[0], error[span * g.span_knots],
                     d_width);
        }
    }

    //! The sum of log det(I + power * G): what the evidence pays for this basis.
    double log_determinant()
    {
        double total = 0;
        for (int span = 0; span < g.spans; span++)
            for (int x = 0; x < d_width; x++) {
                double product = 1;
                for (int q = 0; q < d_size; q++)
                    product *= root(span)[packed(q, q) * d_width + x];
                total -= 2 * std::log(product);
            }
        return total;
    }

private:
    int visited(int span) const
    {
        return std::clamp(d_knots - span * g.span_knots, 0, g.span_knots);
    }
    void rotate(const table& in, table& out, float sign) const
    {
        for (int k = 0; k < d_knots; k++) {
            const vec re = splat(d_turns[k].real()), im = splat(sign * d_turns[k].imag());
            for (int x = 0; x < d_width; x += vec_size) {
                const cvec value = load(in[k] + x, d_width);
                store(mul_add({hn::Neg(value.im), value.re}, im, value * re), out[k] + x, d_width);
            }
        }
    }
    matrix_view functions(int knots) const
    {
        return {d_basis->functions.data(), d_size, knots, g.span_knots, 1};
    }
    matrix_view products(int knots) const
    {
        return {d_basis->products.data(), packed(d_size), knots, g.span_knots, 1};
    }
    float* root(int span) { return d_roots[span * packed(d_size)]; }
    vec at(const float* matrix, int row, int column) const
    {
        return load(matrix + packed(row, column) * d_width);
    }

    //! Replace G by the inverse of the Cholesky factor of I + power * G.
    void invert_root(float* m, vec power) const
    {
        for (int q = 0; q < d_size; q++)
            for (int p = 0; p <= q; p++) {
                vec value = at(m, q, p) * power;
                for (int k = 0; k < p; k++)
                    value = hn::NegMulAdd(at(m, q, k), at(m, p, k), value);
                // Only rounding can take a pivot below 1.
                store(p < q ? value * at(m, p, p)
                            : splat(1) / hn::Sqrt(hn::Max(value, splat(0)) + splat(1)),
                      m + packed(q, p) * d_width);
            }
        for (int q = 1; q < d_size; q++)
            for (int p = 0; p < q; p++) {
                vec value = splat(0);
                for (int k = p; k < q; k++)
                    value = hn::NegMulAdd(at(m, q, k), at(m, k, p), value);
                store(value * at(m, q, q), m + packed(q, p) * d_width);
            }
    }

    const knot_grid g;
    const int d_width;
    const doppler_basis* d_basis = nullptr;
    int d_size = 0, d_knots = g.knots;
    table d_roots, d_scratch, d_power, d_turned;
    float d_centre = 0;
    std::vector<gr_complex> d_turns;
};

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
