// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/equalizers/equalizer.h"

#include "engine/equalizers/segments.h"

#include <map>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/equalizers/banded_equalizer.cc"
#include <hwy/foreach_target.h>

#include "engine/convolution-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

// Taps are left out while they add less than this to the noise, or less than this of the tolerable
// noise, and hold less than this of the signal.
constexpr float pruned_noise = 0.04f, pruned_tolerance = 0.02f, pruned_signal = 0.015f;

HWY_INLINE void add_products(product_sum& total, const cvec* a, const cvec* b, int count)
{
    for (int i = 0; i < count; i++)
        total.add(a[i], b[i]);
}

// Unknown i of a segment is position i / tx of antenna i % tx. It meets the `reach` unknowns ahead.
class banded_equalizer final : public equalizer
{
public:
    banded_equalizer(const knot_grid& grid, const std::vector<bool>& unknown, int max_length)
        : g(grid), d_unknown(unknown), d_noise(g.series(g.rx)), d_deviation(g.series(g.tx)),
          d_whitened(g.series(2 * g.rx)), d_field(g.real_field()), d_dropped(1, g.lanes),
          d_seen((max_length + g.taps) * g.rx), d_scale((max_length + g.taps) * g.rx),
          d_left(g.tx * g.taps * g.rx), d_right(g.tx * g.taps * g.rx),
          d_columns(g.tx * g.taps * g.taps * g.rx),
          d_factor((max_length + 2 * g.taps) * g.tx * g.tx * g.taps),
          d_solution((max_length + 2 * g.taps) * g.tx), d_diagonal((max_length + g.taps) * g.tx),
          d_inverse(g.tx * g.taps * (g.tx * g.taps + 1))
    {
    }

    void run(const channel_estimate& channel, const soft_signal& signal, sample_range range,
             float uncertainty, float tolerable_noise, correction& out) override
    {
        const auto [plan, is_new] = d_plans.try_emplace({range.first, range.end});
        if (is_new)
            plan->second = plan_segments(d_unknown, g.taps, range.first, range.end);
        const auto& segments = plan->second;
        d_taps = strong_taps(channel, uncertainty, tolerable_noise);
        d_reach = g.tx * d_taps.count - 1;
        whiten(segments, channel, signal);
        for (size_t first = 0; first < segments.size(); first += vec_size) {
            d_batch = &segments[first];
            d_count = std::min<int>(vec_size, segments.size() - first);
            d_length = 0;
            for (int lane = 0; lane < d_count; lane++)
                d_length = std::max(d_length, d_batch[lane].length);
            gather();
            factor(channel.taps);
            substitute_back();
            scatter(out);
        }
    }

private:
    //! The other taps count as noise.
    tap_range strong_taps(const channel_estimate& channel, float uncertainty,
                          float tolerable_noise) const
    {
        const auto& power = channel.tap_power;
        const float noise = *std::min_element(channel.noise.begin(), channel.noise.end());
        const float total = std::accumulate(power.begin(), power.end(), 0.0f);
        const float harmless = std::max(pruned_noise * noise / (uncertainty * g.tx),
                                        pruned_tolerance * tolerable_noise * total);
        float spare = std::min(harmless, pruned_signal * total);
        int first = 0, last = g.taps - 1;
        while (first < last && (spare -= std::min(power[first], power[last])) > 0)
            power[first] < power[last] ? first++ : last--;
        return {first, last - first + 1};
    }

    void whiten(const std::vector<segment>& segments, const channel_estimate& channel,
                const soft_signal& signal)
    {
        d_blocks.clear();
        for (const auto& s : segments)
            for (int n = d_blocks.empty() ? 0 : d_blocks.back() + block_size;
                 n < std::min(s.start + s.length + g.taps - 1, g.received); n += block_size)
                if (n + block_size > s.start)
                    d_blocks.push_back(n);

        std::fill_n(d_dropped[0], g.lanes, 1.0f);
        std::fill_n(d_dropped[0] + g.lanes - d_taps.end(), d_taps.count, 0.0f);
        for (int k = 0; k < g.knots; k++)
            for (int pair = 0; pair < g.width(); pair += g.lanes)
                for (int x = 0; x < g.lanes; x += vec_size)
                    store(hn::MulAdd(norm(load(channel.taps[k] + pair + x, g.width())),
                                     load(d_dropped[0] + x), load(channel.error[k] + pair + x)),
                          d_field[k] + pair + x);
        d_noise.copy(channel.estimation_noise);
        add_spread(g, d_field, signal.variance, {0, g.taps}, d_blocks, d_noise);
        for (const int block : d_blocks)
            for (int n = block; n < block + block_size; n += vec_size) {
                for (int t = 0; t < g.tx; t++)
                    store(hn::Sqrt(load(signal.variance[t] + n)), d_deviation[t] + n);
                for (int r = 0; r < g.rx; r++) {
                    const vec noise =
                        hn::Max(load(d_noise[r] + n), splat(0)) + splat(channel.noise[r]);
                    const vec scale = splat(1) / hn::Sqrt(noise);
                    store(scale, d_noise[r] + n);
                    store(load(channel.residual[2 * r] + n, d_whitened.stride()) * scale,
                          d_whitened[2 * r] + n, d_whitened.stride());
                }
            }
    }

    //! Move the batch into lanes. d_scale holds sqrt(W), and d_diagonal starts as D.
    void gather()
    {
        const int observed = d_length + d_taps.count - 1;
        d_seen.clear(observed * g.rx);
        d_scale.clear(observed * g.rx);
        d_diagonal.clear(d_length * g.tx);
        for (int lane = 0; lane < d_count; lane++) {
            const segment& s = d_batch[lane];
            // At a cut, samples that unknowns of the next segment reach are left out.
            const int from = s.cut_head ? d_taps.count - 1 : 0;
            const int to = std::min(s.length + (s.cut_tail ? 0 : d_taps.count - 1),
                                    g.received - s.start - d_taps.first);
            for (int r = 0, n = s.start + d_taps.first; r < g.rx; r++) {
                const float *re = d_whitened[2 * r] + n, *im = d_whitened[2 * r + 1] + n;
                const float* scale = d_noise[r] + n;
                for (int j = from; j < to; j++) {
                    d_seen.re(j * g.rx + r, lane) = re[j];
                    d_seen.im(j * g.rx + r, lane) = im[j];
                    d_scale.re(j * g.rx + r, lane) = scale[j];
                }
            }
            for (int t = 0; t < g.tx; t++)
                for (int p = 0; p < s.length; p++)
                    d_diagonal.re(p * g.tx + t, lane) = d_deviation[t][s.start + p];
        }
    }

    //! The taps that carry each lane's sample at `position`, as [tx, tap, rx].
    void sample_taps(const table& field, int position, cvec_array& out)
    {
        const int width = g.width();
        for (int lane = 0; lane < d_count; lane++) {
            // All taps take one knot interval: the line is a good guess a little past its ends.
            const int n = d_batch[lane].start + position + d_taps.first;
            const int k = std::min((n + d_taps.count / 2) / g.spacing, g.knots - 2);
            const float step = 1.0f / g.spacing, first = (n - k * g.spacing) * step;
            for (int t = 0; t < g.tx; t++)
                for (int r = 0; r < g.rx; r++) {
                    const float* a = field[k] + g.lane(r, t, d_taps.first);
                    const float* b = a + field.stride();
                    for (int l = 0; l < d_taps.count; l++) {
                        const int i = (t * d_taps.count + l) * g.rx + r;
                        const float share = first + l * step;
                        out.re(i, lane) = a[-l] + share * (b[-l] - a[-l]);
                        out.im(i, lane) = a[width - l] + share * (b[width - l] - a[width - l]);
                    }
                }
        }
    }

    //! Row i of the factor: unknowns i - reach to i - 1, then the inverse of the diagonal.
    cvec* row(int i) { return d_factor.data() + (i + d_reach) * (d_reach + 1); }

    //! Build the system a column of H at a time, factor it, and substitute forward.
    void factor(const table& field)
    {
        const int tx = g.tx, rx = g.rx, height = d_taps.count * rx, reach = d_reach;
        const int ring = reach + 1;
        d_columns.clear(ring * height);
        d_factor.clear(reach * ring);
        d_solution.clear(reach);
        cvec* const solution = d_solution.data() + reach;
        sample_taps(field, 0, d_right);
        for (int p = 0, i = 0, slot = 0, since_knot = g.spacing; p < d_length; p++, since_knot++) {
            if (since_knot == g.spacing) {
                since_knot = 0;
                std::swap(d_left, d_right);
                sample_taps(field, p + g.spacing, d_right);
            }
            const vec share = splat(float(since_knot) / g.spacing);
            for (int t = 0; t < tx; t++, i++, slot = slot == reach ? 0 : slot + 1) {
                cvec* const column = d_columns.data() + slot * height;
                const cvec *left = d_left.data() + t * height, *right = d_right.data() + t * height;
                const cvec *scale = d_scale.data() + p * rx, *seen = d_seen.data() + p * rx;
                const vec deviation = d_diagonal.data()[i].re;
                auto match = product_sum::zero();
                vec pivot = splat(0);
                for (int j = 0; j < height; j++) {
                    const cvec entry =
                        mul_add(right[j] - left[j], share, left[j]) * (scale[j].re * deviation);
                    column[j] = entry;
                    match.add(entry, seen[j]);
                    pivot += norm(entry);
                }

                // The factor is kept conjugated, so that every sum below is of one kind.
                cvec* const own = row(i);
                auto known = product_sum::zero();
                for (int m = 0, other = slot, lag = d_taps.count, antenna = t; m < reach; m++) {
                    other = other == reach ? 0 : other + 1;
                    if (++antenna == tx)
                        antenna = 0, lag--;
                    const cvec* const earlier = row(i - reach + m);
                    auto gram = product_sum::zero(), done = gram;
                    add_products(gram, d_columns.data() + other * height + lag * rx, column,
                                 height - lag * rx);
                    add_products(done, earlier + reach - m, own, m);
                    const cvec entry = (gram.conjugated() - done.conjugated()) * earlier[reach].re;
                    own[m] = entry;
                    pivot -= norm(entry);
                    known.add(entry, solution[i - reach + m]);
                }
                // Only rounding can take a pivot below 1.
                own[reach].re = splat(1) / hn::Sqrt(hn::Max(pivot, splat(0)) + splat(1));
                solution[i] = (match.conjugated() - known.conjugated()) * own[reach].re;
            }
        }
    }

    //! Finish the solution, and leave the diagonal of the inverse in d_diagonal.
    void substitute_back()
    {
        const int reach = d_reach, ring = reach + 1, unknowns = d_length * g.tx;
        cvec* const solution = d_solution.data() + reach;
        d_factor.clear(reach * ring, (unknowns + reach) * ring);
        d_solution.clear(reach, reach + unknowns);
        // The inverse among the last `ring` unknowns, and a column of the factor, in ring order.
        d_inverse.clear(ring * (ring + 1));
        cvec *const inverse = d_inverse.data(), *const column = inverse + ring * ring;
        for (int i = unknowns - 1, slot = 0; i >= 0; i--, slot = slot ? slot - 1 : reach) {
            const vec scale = row(i)[reach].re;
            auto later = product_sum::zero();
            column[slot] = czero();
            for (int k = 1, other = slot; k <= reach; k++) {
                other = other == reach ? 0 : other + 1;
                column[other] = row(i + k)[reach - k] * hn::Neg(scale);
                later.add(column[other], solution[i + k]);
            }
            solution[i] = mul_add(solution[i], scale, later.plain());
            vec variance = scale * scale;
            for (int k = 1, other = slot; k <= reach; k++) {
                other = other == reach ? 0 : other + 1;
                auto total = product_sum::zero();
                add_products(total, column, inverse + other * ring, ring);
                const cvec entry = total.conjugated();
                inverse[other * ring + slot] = entry;
                inverse[slot * ring + other] = conj(entry);
                variance += inner(conj(column[other]), entry);
            }
            inverse[slot * ring + slot] = {variance, splat(0)};
            d_diagonal.data()[i].re = variance;
        }
    }

    void scatter(correction& out)
    {
        for (int lane = 0; lane < d_count; lane++)
            for (int t = 0; t < g.tx; t++) {
                const segment& s = d_batch[lane];
                float *re = out.step[2 * t], *im = out.step[2 * t + 1], *left = out.remaining[t];
                for (int n = s.keep_from, i = (n - s.start) * g.tx + t; n < s.keep_to;
                     n++, i += g.tx) {
                    re[n] = d_solution.re(d_reach + i, lane);
                    im[n] = d_solution.im(d_reach + i, lane);
                    left[n] = d_diagonal.re(i, lane);
                }
            }
    }

    const knot_grid g;
    const std::vector<bool> d_unknown;
    std::map<std::pair<int, int>, std::vector<segment>> d_plans; // for each range met
    tap_range d_taps{};
    int d_reach = 0;
    const segment* d_batch = nullptr;
    int d_count = 0, d_length = 0;
    block_list d_blocks;
    table d_noise, d_deviation, d_whitened, d_field, d_dropped;
    cvec_array d_seen, d_scale, d_left, d_right, d_columns, d_factor, d_solution, d_diagonal,
        d_inverse;
};

} // namespace

equalizer* new_banded_equalizer(const knot_grid& grid, const std::vector<bool>& unknown)
{
    return new banded_equalizer(grid, unknown, max_segment_length(grid.taps));
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(new_banded_equalizer);

std::unique_ptr<equalizer> make_banded_equalizer(const knot_grid& grid,
                                                 const std::vector<bool>& unknown)
{
    return std::unique_ptr<equalizer>(HWY_DYNAMIC_DISPATCH(new_banded_equalizer)(grid, unknown));
}

} // namespace gr::otfs
#endif
