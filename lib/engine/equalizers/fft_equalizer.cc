// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/equalizers/equalizer.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/equalizers/fft_equalizer.cc"
#include <hwy/foreach_target.h>

#include "engine/lane_fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{
namespace
{

constexpr float ramp_power = 1.0f / 12; // of a line from -1/2 to 1/2
// Steps end when the noise is 3 dB under what the decoder can bear: nearer to that, the decoder's
// iterations cost more than a step does.
constexpr float noise_margin = 0.5f;
// They also end when one has taken less than this share from the error, which is 0.15 dB.
constexpr float least_step_gain = 0.035f;
constexpr int max_steps = 12;

/*!
 * One slot fills one lane. With the taps scaled by the data's deviation over the noise's, a slot is
 * `y = mean * x + slope * (ramp x) + noise`, where `*` convolves and x and the noise have unit
 * variance. The estimate minimises `|y - H x|^2 + |x|^2` over the data's samples.
 */
template <int Tx>
class fft_equalizer final : public equalizer
{
public:
    fft_equalizer(const knot_grid& grid, const slot_layout& layout)
        : g(grid), d_layout(layout), d_length(layout.data_length()), d_span(d_length + g.taps - 1),
          d_fft(std::max(d_span - frame_format::postcursor_taps, g.lanes)), d_bins(d_fft.size()),
          d_pitch(std::max(d_bins, round_up(d_span, max_lanes))),
          d_lines(2 * vec_size, 2 * g.width()), d_whitening(g.rx, vec_size),
          d_variance(Tx, vec_size), d_least_error(Tx, vec_size), d_remaining(Tx, vec_size),
          d_mean(g.rx * Tx * d_pitch), d_slope(g.rx * Tx * d_pitch), d_inverse(Tx * d_pitch),
          d_error(g.rx * d_pitch), d_image(g.rx * d_pitch), d_x(Tx * d_pitch),
          d_direction(Tx * d_pitch), d_plain(Tx * d_pitch), d_ramped(Tx * d_pitch)
    {
    }

    void run(const channel_estimate& channel, const soft_signal& signal, sample_range, float,
             float tolerable_noise, correction& out) override
    {
        for (int first = 0; first < d_layout.slots; first += vec_size) {
            for (int lane = 0; lane < vec_size; lane++) {
                d_starts[lane] = d_layout.data_start(std::min(first + lane, d_layout.slots - 1));
                fit_lines(channel, signal, lane);
            }
            transform_inputs(channel.residual);
            solve(noise_margin * tolerable_noise);
            scatter(signal, out);
        }
    }

private:
    cvec* row(cvec_array& array, int index) const { return array.data() + index * d_pitch; }
    float ramp(int n) const { return (n - 0.5f * (d_length - 1)) * (1.0f / d_length); }
    void clear_from(cvec* values, int first) const
    {
        for (int n = first; n < d_bins; n++)
            values[n] = czero();
    }

    float slot_mean(const float* series, int lane) const
    {
        const int count = d_length / vec_size * vec_size;
        vec total = splat(0);
        for (int n = 0; n < count; n += vec_size)
            total += load(series + d_starts[lane] + n);
        return sum(total) / count;
    }

    //! Fit each tap by a line over one slot, and find the slot's noise and the data's variance.
    void fit_lines(const channel_estimate& channel, const soft_signal& signal, int lane)
    {
        // Gauss's three points, in slot lengths from the middle, give a parabola's parts exactly.
        const float node = std::sqrt(0.15f), bend_power = 1 / (0.09f * 180);
        const int width = g.width();
        int knot[3];
        float share[3];
        for (int i = 0; i < 3; i++) {
            const float n =
                d_starts[lane] + frame_format::precursor_taps + d_length * (0.5f + (i - 1) * node);
            knot[i] = n / g.spacing;
            share[i] = n / g.spacing - knot[i];
        }
        for (int t = 0; t < Tx; t++)
            d_variance[t][lane] = signal.pilots_only ? signal.variance[t][d_starts[lane]]
                                                     : slot_mean(signal.variance[t], lane);
        for (int r = 0; r < g.rx; r++) {
            vec unmodelled = splat(0);
            for (int t = 0; t < Tx; t++)
                for (int x = g.lane(r, t, g.lanes - 1); x <= g.lane(r, t, 0); x += vec_size) {
                    cvec at[3];
                    for (int i = 0; i < 3; i++) {
                        const cvec left = load(channel.taps[knot[i]] + x, width);
                        const cvec right = load(channel.taps[knot[i] + 1] + x, width);
                        at[i] = mul_add(right - left, splat(share[i]), left);
                    }
                    const cvec bend = at[0] + at[2] - at[1] * splat(2);
                    store(mul_add(bend, splat(5.0f / 18), at[1]), d_lines[lane] + x, width);
                    store((at[2] - at[0]) * splat(0.5f / node), d_lines[vec_size + lane] + x,
                          width);
                    unmodelled += hn::MulAdd(norm(bend), splat(bend_power),
                                             load(channel.error[knot[1]] + x)) *
                                  splat(d_variance[t][lane]);
                }
            d_whitening[r][lane] = 1 / std::sqrt(channel.noise[r] + sum(unmodelled) +
                                                 slot_mean(channel.estimation_noise[r], lane));
        }
    }

    //! The spectra of the scaled samples, in d_error, and of the scaled taps.
    void transform_inputs(const table& residual)
    {
        int rows[vec_size];
        for (int lane = 0; lane < vec_size; lane++)
            rows[lane] = lane * d_lines.stride();
        for (int r = 0; r < g.rx; r++) {
            cvec* const y = row(d_error, r);
            to_lanes(residual[2 * r], residual.stride(), d_starts, round_up(d_span, vec_size), y);
            clear_from(y, d_span);
            for (int n = d_bins; n < d_span; n++)
                y[n - d_bins] = y[n - d_bins] + y[n];
            d_fft.forward(y);
            for (int t = 0; t < Tx; t++)
                for (const bool is_slope : {false, true}) {
                    const vec scale = load(d_whitening[r]) * hn::Sqrt(load(d_variance[t]));
                    cvec* const h = row(is_slope ? d_slope : d_mean, r * Tx + t);
                    to_lanes(d_lines[is_slope * vec_size] + g.lane(r, t, g.lanes - 1), g.width(),
                             rows, g.lanes, h + g.lanes - 1, -1);
                    for (int l = 0; l < g.lanes; l++)
                        h[l] = h[l] * scale;
                    clear_from(h, g.lanes);
                    d_fft.forward(h);
                }
        }
    }

    /*!
     * Multiply by a bin's weights, a Hermitian matrix. `diagonal` holds its diagonal as real and
     * imaginary parts, and with two antennas `off` is entry (0, 1).
     */
    static HWY_INLINE void weigh(cvec diagonal, cvec off, cvec* v)
    {
        if constexpr (Tx == 1) {
            v[0] = v[0] * diagonal.re;
        } else {
            const cvec second = mul_add(v[1], diagonal.im, conj_times(off, v[0]));
            v[0] = mul_add(v[0], diagonal.re, off * v[1]);
            v[1] = second;
        }
    }

    //! One weight for each bin, with Doppler's leak as noise. Returns the error that it leaves.
    vec equalize_bins()
    {
        const int rx = g.rx, pitch = d_pitch, bins = d_bins;
        const cvec *const mean = d_mean.data(), *const slope = d_slope.data();
        cvec *const y = d_error.data(), *const x = d_x.data(), *const inverses = d_inverse.data();
        const vec per_bin = splat(1.0f / bins);
        vec error = splat(0);
        cvec least = czero();
        for (int f = 0; f < bins; f++) {
            vec gain[Tx], leak = splat(1);
            cvec matched[Tx], off = czero();
            for (int t = 0; t < Tx; t++)
                gain[t] = splat(1), matched[t] = czero();
            for (int r = 0, i = f; r < rx; r++, i += Tx * pitch) {
                const cvec seen = y[r * pitch + f] = y[r * pitch + f] * load(d_whitening[r]);
                for (int t = 0; t < Tx; t++) {
                    const vec spread = norm(slope[i + t * pitch]) * splat(ramp_power);
                    leak += spread;
                    gain[t] += norm(mean[i + t * pitch]) + spread;
                    matched[t] = matched[t] + conj_times(mean[i + t * pitch], seen);
                }
                if constexpr (Tx == 2)
                    off = off + mul_add(conj_times(slope[i], slope[i + pitch]), splat(ramp_power),
                                        conj_times(mean[i], mean[i + pitch]));
            }
            // Each inverse carries the scale of the inverse FFT that follows it.
            cvec diagonal{per_bin / gain[0], splat(0)};
            if constexpr (Tx == 2) {
                const vec scale = per_bin / (gain[0] * gain[1] - norm(off));
                diagonal = cvec{gain[1], gain[0]} * scale;
                inverses[pitch + f] = off = off * hn::Neg(scale);
            }
            inverses[f] = diagonal;
            weigh(diagonal, off, matched);
            error = hn::MulAdd(leak, diagonal.re, error);
            least = least + diagonal;
            for (int t = 0; t < Tx; t++)
                x[t * pitch + f] = matched[t];
        }
        for (int t = 0; t < Tx; t++) {
            d_fft.inverse(row(d_x, t));
            clear_from(row(d_x, t), d_length);
            store(t ? least.im : least.re, d_least_error[t]);
        }
        return error;
    }

    //! d_image = the spectrum of H `in`. Returns `|H in|^2 + |in|^2`, and the latter in `energy`.
    vec apply_channel(cvec_array& in, vec* energy)
    {
        const int pitch = d_pitch, bins = d_bins, length = d_length;
        vec total = splat(0), image_energy = total;
        for (int t = 0; t < Tx; t++) {
            const cvec* const x = row(in, t);
            cvec *const plain = row(d_plain, t), *const ramped = row(d_ramped, t);
            vec own = splat(0), position = splat(ramp(0));
            for (int n = 0; n < length; n++, position += splat(1.0f / length)) {
                const cvec value = plain[n] = x[n];
                ramped[n] = value * position;
                own += norm(value);
            }
            total += energy[t] = own;
            for (cvec* values : {plain, ramped}) {
                clear_from(values, length);
                d_fft.forward(values);
            }
        }
        const cvec *const plain = d_plain.data(), *const ramped = d_ramped.data();
        for (int r = 0; r < g.rx; r++) {
            const cvec *const mean = row(d_mean, r * Tx), *const slope = row(d_slope, r * Tx);
            cvec* const image = row(d_image, r);
            for (int f = 0; f < bins; f++) {
                auto value = product_sum::zero();
                for (int t = 0, i = f; t < Tx; t++, i += pitch) {
                    value.add(mean[i], plain[i]);
                    value.add(slope[i], ramped[i]);
                }
                image_energy += norm(image[f] = value.plain());
            }
        }
        return hn::MulAdd(image_energy, splat(1.0f / bins), total);
    }

    //! Take `length` times d_image from the error, and leave the gradient `H^H error - x` in
    //! d_plain.
    void find_gradient(vec length)
    {
        const int rx = g.rx, pitch = d_pitch, bins = d_bins, count = d_length;
        const cvec *const mean = d_mean.data(), *const slope = d_slope.data();
        const cvec* const image = d_image.data();
        cvec *const error = d_error.data(), *const plain = d_plain.data(),
                    *const ramped = d_ramped.data();
        for (int f = 0; f < bins; f++) {
            cvec by_mean[Tx], by_slope[Tx];
            for (int t = 0; t < Tx; t++)
                by_mean[t] = by_slope[t] = czero();
            for (int r = 0, i = f, j = f; r < rx; r++, j += pitch) {
                const cvec left = error[j] = mul_add(image[j], hn::Neg(length), error[j]);
                for (int t = 0; t < Tx; t++, i += pitch) {
                    by_mean[t] = by_mean[t] + conj_times(mean[i], left);
                    by_slope[t] = by_slope[t] + conj_times(slope[i], left);
                }
            }
            for (int t = 0; t < Tx; t++) {
                plain[t * pitch + f] = by_mean[t];
                ramped[t * pitch + f] = by_slope[t];
            }
        }
        for (int t = 0; t < Tx; t++) {
            cvec *const a = row(d_plain, t), *const b = row(d_ramped, t);
            const cvec* const x = row(d_x, t);
            d_fft.inverse(a);
            d_fft.inverse(b);
            vec position = splat(ramp(0));
            for (int n = 0; n < count; n++, position += splat(1.0f / count))
                a[n] = mul_add(b[n], position, a[n]) * splat(1.0f / bins) - x[n];
            clear_from(a, count);
        }
    }

    //! Put the gradient through the bins' weights, in place. Returns its product with the result.
    vec precondition()
    {
        const int pitch = d_pitch, bins = d_bins;
        const cvec* const inverses = d_inverse.data();
        cvec* const values = d_plain.data();
        for (int t = 0; t < Tx; t++)
            d_fft.forward(row(d_plain, t));
        vec product = splat(0);
        for (int f = 0; f < bins; f++) {
            cvec v[Tx];
            for (int t = 0; t < Tx; t++)
                v[t] = values[t * pitch + f];
            weigh(inverses[f], inverses[(Tx - 1) * pitch + f], v);
            for (int t = 0; t < Tx; t++) {
                product += inner(v[t], values[t * pitch + f]);
                values[t * pitch + f] = v[t];
            }
        }
        for (int t = 0; t < Tx; t++)
            d_fft.inverse(row(d_plain, t));
        return product;
    }

    //! out = a + scale * b, over the data's samples
    void add(cvec_array& a, vec scale, cvec_array& b, cvec_array& out) const
    {
        for (int t = 0; t < Tx; t++) {
            const cvec *const first = row(a, t), *const second = row(b, t);
            cvec* const to = row(out, t);
            for (int n = 0, count = d_length; n < count; n++)
                to[n] = mul_add(second[n], scale, first[n]);
        }
    }

    //! Leaves the estimate in d_x, and its error variance in d_remaining.
    void solve(float enough_noise)
    {
        // An error of e, with its bias taken out, is a noise of e / (1 - e).
        const float enough = vec_size * enough_noise / (1 + enough_noise);
        const vec first_error = equalize_bins();
        store(first_error, d_remaining[0]);
        // With two antennas that error is only a guess, since each leaks into the other.
        if (Tx == 1 && sum(first_error) < enough)
            return;
        const vec tiny = splat(1e-20f); // for a lane that has nothing left to gain
        vec energy[Tx], length = splat(1), previous = splat(1);
        apply_channel(d_x, energy);
        for (int step = 0; step < max_steps; step++) {
            find_gradient(length);
            const vec product = precondition() + tiny;
            if (step)
                add(d_plain, product / previous, d_direction, d_direction);
            else
                std::swap(d_plain, d_direction);
            previous = product;
            length = product / (apply_channel(d_direction, energy) + tiny);
            add(d_x, length, d_direction, d_x);

            // The steps shrink by about half, so what is left to gain is about the last one's size.
            float error = 0, gain = 0;
            for (int t = 0; t < Tx; t++) {
                const vec moved = length * length * energy[t] * splat(1.0f / d_length);
                const vec left =
                    hn::Min(load(d_least_error[t]) + moved, Tx == 1 ? first_error : splat(1));
                store(left, d_remaining[t]);
                error += sum(left) / Tx;
                gain += sum(moved) / Tx;
            }
            if (error < enough || gain < least_step_gain * error)
                return;
        }
    }

    void scatter(const soft_signal& signal, correction& out)
    {
        const int count = round_up(d_length, vec_size); // the excess is zeros, in known rows
        for (int t = 0; t < Tx; t++) {
            from_lanes(row(d_x, t), count, d_starts, out.step[2 * t], out.step.stride());
            for (int lane = 0; lane < vec_size && (!lane || d_starts[lane] > d_starts[lane - 1]);
                 lane++) {
                const vec error = splat(d_remaining[t][lane]);
                float *const step = out.step[2 * t], *const remaining = out.remaining[t];
                const int first = d_starts[lane], end = first + count, apart = out.step.stride();
                if (signal.pilots_only) {
                    for (int n = first; n < end; n += vec_size)
                        store(error, remaining + n);
                    continue;
                }
                // Behind a limiter, each sample has a variance of its own.
                for (int n = first; n < end; n += vec_size) {
                    const vec share = load(signal.variance[t] + n) * splat(1 / d_variance[t][lane]);
                    const vec scale = splat(1) / hn::MulAdd(splat(1) - error, share, error);
                    store(load(step + n, apart) * (hn::Sqrt(share) * scale), step + n, apart);
                    store(error * scale, remaining + n);
                }
            }
        }
    }

    const knot_grid g;
    const slot_layout d_layout;
    const int d_length, d_span; // of a slot's data, as sent and as received
    const lane_fft d_fft;
    const int d_bins, d_pitch;
    int d_starts[vec_size];
    table d_lines; // each lane's mean taps, then each lane's slopes, as in a field
    table d_whitening, d_variance, d_least_error, d_remaining; // [antenna, lane]
    cvec_array d_mean, d_slope, d_inverse, d_error, d_image;   // spectra
    cvec_array d_x, d_direction, d_plain, d_ramped;            // the last two are scratch
};

} // namespace

equalizer* new_fft_equalizer(const knot_grid& grid, const slot_layout& layout)
{
    static_assert(max_fft_antennas == 2);
    if (grid.tx == 1)
        return new fft_equalizer<1>(grid, layout);
    return new fft_equalizer<2>(grid, layout);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs
{

HWY_EXPORT(new_fft_equalizer);

std::unique_ptr<equalizer> make_fft_equalizer(const knot_grid& grid, const slot_layout& layout)
{
    return std::unique_ptr<equalizer>(HWY_DYNAMIC_DISPATCH(new_fft_equalizer)(grid, layout));
}

} // namespace gr::otfs
#endif
