// SPDX-License-Identifier: GPL-3.0-or-later
// A field acting on a series, and the adjoint of that. Each function visits only `blocks`, the
// starts of runs of block_size samples, so a frame with few pilots costs little until data is
// known.
#if defined(OTFS_CONVOLUTION_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_CONVOLUTION_INL
#undef OTFS_CONVOLUTION_INL
#else
#define OTFS_CONVOLUTION_INL
#endif

#include "engine/knot_grid.h"
#include "engine/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

using block_list = std::vector<int>;

//! The blocks from `first` on that any tap reaches from a nonzero sample of `power`, a real series.
inline HWY_NOINLINE void find_reached(const knot_grid& g, const table& power, int first,
                                      block_list& blocks)
{
    blocks.clear();
    for (int n = std::max(first - round_up(g.taps, block_size), 0), reach = 0; n < g.length();
         n += block_size) {
        vec total = splat(0);
        for (int t = 0; t < g.tx; t++)
            for (int i = n; i < n + block_size; i += vec_size)
                total += load(power[t] + i);
        // The transforms leave rounding errors where a pattern has zeros.
        if (!hn::AllTrue(float_tag(), total < splat(1e-9f)))
            reach = n + block_size + g.taps - 1;
        if (n >= first && n < reach)
            blocks.push_back(n);
    }
}

//! out[r, n] = sum over t and l of field[r, t, l, n] sent[t, n - l]
inline HWY_NOINLINE void filter(const knot_grid& g, const table& field, const table& sent,
                                const block_list& blocks, table& out)
{
    const int width = g.width(), apart = sent.stride();
    for (const int block : blocks)
        for (int r = 0; r < g.rx; r++)
            for (int n = block, k = block / g.spacing; n < block + block_size; n += vec_size) {
                auto left = product_sum::zero(), right = left;
                for (int t = 0; t < g.tx; t++) {
                    const float *a = field[k] + g.lane(r, t, 0), *b = a + field.stride();
                    const float* s = sent[2 * t] + n;
                    for (int l = 0; l < g.taps; l++) {
                        const cvec sample = load(s - l, apart);
                        left.add({splat(a[-l]), splat(a[width - l])}, sample);
                        right.add({splat(b[-l]), splat(b[width - l])}, sample);
                    }
                }
                const vec ramp = hn::Iota(float_tag(), n - k * g.spacing) * splat(1.0f / g.spacing);
                store(mul_add(right.plain() - left.plain(), ramp, left.plain()), out[2 * r] + n,
                      out.stride());
            }
}

//! filter() for powers, added to `out`. The field is taken as constant between knots.
inline HWY_NOINLINE void add_spread(const knot_grid& g, const table& field, const table& power,
                                    tap_range taps, const block_list& blocks, table& out)
{
    for (const int block : blocks)
        for (int r = 0; r < g.rx; r++)
            for (int n = block; n < block + block_size; n += vec_size) {
                const int k = (block + (g.spacing + block_size) / 2 - 1) / g.spacing;
                vec total = load(out[r] + n);
                for (int t = 0; t < g.tx; t++) {
                    const float *gain = field[k] + g.lane(r, t, 0), *s = power[t] + n;
                    for (int l = taps.first; l < taps.end(); l++)
                        total = hn::MulAdd(splat(gain[-l]), load(s - l), total);
                }
                store(total, out[r] + n);
            }
}

constexpr int stair = 4;

/*!
 * Share a block's terms between the knots on either side. `total` is their sum, and `running` the
 * sum of its partial sums at every `stair` terms: a falling ramp, in stairs, with no
 * multiplication.
 */
HWY_INLINE void share(const knot_grid& g, int block, vec total, vec running, table& field, int lane)
{
    const int k = block / g.spacing;
    const vec rest = splat((k + 1) * g.spacing - block - block_size - (stair - 1) / 2.0f);
    const vec left = hn::MulAdd(total, rest, running * splat(stair)) * splat(1.0f / g.spacing);
    store(load(field[k] + lane) + left, field[k] + lane);
    store(load(field[k + 1] + lane) + total - left, field[k + 1] + lane);
}

//! The adjoint of filter(), applied to `weight * residual`.
inline HWY_NOINLINE void correlate(const knot_grid& g, const table& sent, const table& weight,
                                   const table& residual, const block_list& blocks, table& field)
{
    field.clear();
    const int apart = sent.stride();
    for (const int block : blocks)
        for (int r = 0; r < g.rx; r++) {
            alignas(64) float weighted[2 * block_size];
            for (int i = 0; i < block_size; i += vec_size)
                store(load(residual[2 * r] + block + i, apart) * load(weight[r] + block + i),
                      weighted + i, block_size);
            for (int t = 0; t < g.tx; t++)
                for (int x = 0; x < g.lanes; x += vec_size) {
                    const float* s = sent[2 * t] + block - g.lanes + 1 + x;
                    auto total = product_sum::zero();
                    cvec running = czero();
                    for (int i = 0; i < block_size; i++) {
                        total.add(load(s + i, apart),
                                  {splat(weighted[i]), splat(weighted[block_size + i])});
                        if (i % stair == stair - 1)
                            running = running + total.conjugated();
                    }
                    const int lane = g.lane(r, t, g.lanes - 1) + x;
                    share(g, block, total.conjugated().re, running.re, field, lane);
                    share(g, block, total.conjugated().im, running.im, field, lane + g.width());
                }
        }
}

//! correlate() for powers: how much evidence each knot has of each tap.
inline HWY_NOINLINE void correlate_power(const knot_grid& g, const table& power,
                                         const table& weight, const block_list& blocks,
                                         table& field)
{
    field.clear();
    for (const int block : blocks)
        for (int r = 0; r < g.rx; r++)
            for (int t = 0; t < g.tx; t++)
                for (int x = 0; x < g.lanes; x += vec_size) {
                    const float *s = power[t] + block - g.lanes + 1 + x, *w = weight[r] + block;
                    vec total = splat(0), running = total;
                    for (int i = 0; i < block_size; i++) {
                        total = hn::MulAdd(load(s + i), splat(w[i]), total);
                        if (i % stair == stair - 1)
                            running += total;
                    }
                    share(g, block, total, running, field, g.lane(r, t, g.lanes - 1) + x);
                }
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
