// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(OTFS_WINDOW_FIT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_WINDOW_FIT_INL
#undef OTFS_WINDOW_FIT_INL
#else
#define OTFS_WINDOW_FIT_INL
#endif

#include "engine/estimators/channel_estimator.h"
#include "engine/estimators/window_plan.h"
#include "engine/lane_fft-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

/*!
 * \brief The samples of some windows, less what a channel that is constant in each explains.
 *
 * One window fills one lane, and a batch is a vector's worth. A *window field* has a row for each
 * window, laid out as the rows of a complex field.
 */
class window_fit
{
public:
    window_fit(const knot_grid& grid, const lane_fft& fft, const std::vector<window>& windows)
        : g(grid), d_fft(fft), d_size(fft.size()), d_windows(windows),
          d_batches(round_up(windows.size(), vec_size) / vec_size), d_starts(rows()),
          d_valid(2, rows()), d_sent(d_batches * g.tx * d_size),
          d_powers(d_batches * g.tx * d_size), d_residual(d_batches * g.rx * d_size),
          d_filtered(d_batches * g.rx * d_size), d_weights(d_batches * g.rx * d_size),
          d_scratch(2 * d_size), d_sums(g.tx * d_size), d_rows(2 * vec_size, d_size)
    {
        // Lanes past the last window have no valid samples.
        for (size_t w = 0; w < windows.size(); w++) {
            d_starts[w] = windows[w].start;
            d_valid[0][w] = windows[w].first - windows[w].start;
            d_valid[1][w] = windows[w].end - windows[w].start;
        }
    }

    //! Of a window field.
    int rows() const { return d_batches * vec_size; }

    //! Start again, with no channel taken from the samples.
    void gather(const table& samples, const soft_signal& signal)
    {
        const vec scale = splat(1.0f / d_size); // that of the inverse FFTs
        for (int b = 0; b < d_batches; b++) {
            const int* const starts = &d_starts[b * vec_size];
            for (int r = 0; r < g.rx; r++)
                to_lanes(samples[2 * r], samples.stride(), starts, d_size, by_rx(d_residual, b, r));
            for (int t = 0; t < g.tx; t++) {
                cvec *const sent = by_tx(d_sent, b, t), *const powers = by_tx(d_powers, b, t);
                to_lanes(signal.mean[2 * t], signal.mean.stride(), starts, d_size, sent);
                to_lanes(signal.variance[t], starts, d_size, &powers->re, 2);
                for (int n = 0, size = d_size; n < size; n++) {
                    powers[n] = cvec{powers[n].re, norm(sent[n])} * scale;
                    sent[n] = sent[n] * scale;
                }
                d_fft.forward(sent);
                d_fft.forward(powers);
            }
        }
    }

    /*!
     * Weigh each sample by the inverse of its noise and of the unknown data that leaks into it
     * through taps of mean power `tap_power`. `evidence` gets the weighted signal energy behind
     * each tap. Both have a value for each lane of a real field.
     */
    void weigh(const float* tap_power, const std::vector<float>& noise, float* evidence)
    {
        const int size = d_size;
        cvec *const profile = d_scratch.data(), *const work = profile + size;
        for (int l = 0; l < size; l++)
            profile[l] = {splat(l < g.taps ? tap_power[g.lane(0, 0, l)] : 0), splat(0)};
        d_fft.forward(profile);
        for (int r = 0; r < g.rx; r++) {
            d_sums.clear(g.tx * size);
            for (int b = 0; b < d_batches; b++) {
                for (int t = 0; t < g.tx; t++)
                    multiply_bins(profile, by_tx(d_powers, b, t), t > 0, work);
                d_fft.inverse(work);
                cvec* const weights = by_rx(d_weights, b, r);
                const vec first = load(d_valid[0] + b * vec_size),
                          end = load(d_valid[1] + b * vec_size);
                const vec floor = splat(noise[r]);
                vec at = splat(0);
                for (int n = 0; n < size; n++, at += splat(1)) {
                    const vec leak = hn::Max(work[n].re, splat(0));
                    const vec weight = hn::IfThenElseZero(hn::And(at >= first, at < end),
                                                          splat(1) / (leak + floor));
                    weights[n] = {weight, leak};
                    work[n] = {weight, splat(0)};
                }
                d_fft.forward(work);
                for (int t = 0; t < g.tx; t++) {
                    const cvec* const powers = by_tx(d_powers, b, t);
                    cvec* const sums = d_sums.data() + t * size;
                    for (int f = 0; f < size; f++)
                        sums[f] = sums[f] + conj_times(powers[f], work[f]);
                }
            }
            for (int t = 0; t < g.tx; t++) {
                cvec* const sums = d_sums.data() + t * size;
                d_fft.inverse(sums);
                for (int l = 0; l < g.lanes; l++)
                    evidence[g.lane(r, t, l)] = std::max(-sum(sums[l].im), 0.0f);
            }
        }
    }

    //! Correlate the weighted residual with the signal, into a window field.
    void correlate(table& field)
    {
        const int size = d_size;
        cvec *const weighted = d_scratch.data(), *const work = weighted + size;
        const auto starts = row_starts(field);
        for (int b = 0; b < d_batches; b++)
            for (int r = 0; r < g.rx; r++) {
                const cvec *const residual = by_rx(d_residual, b, r), *const weights =
                                                                          by_rx(d_weights, b, r);
                for (int n = 0; n < size; n++)
                    weighted[n] = residual[n] * weights[n].re;
                d_fft.forward(weighted);
                for (int t = 0; t < g.tx; t++) {
                    const cvec* const sent = by_tx(d_sent, b, t);
                    for (int f = 0; f < size; f++)
                        work[f] = conj_times(sent[f], weighted[f]);
                    d_fft.inverse(work);
                    from_lanes(work + g.lanes - 1, g.lanes, starts.data(),
                               field[b * vec_size] + g.lane(r, t, g.lanes - 1), g.width(), -1);
                }
            }
    }

    //! Put the signal through a window field, and keep the result. Returns its weighted energy.
    float filter(const table& field)
    {
        const int size = d_size;
        cvec* const taps = d_scratch.data();
        const auto starts = row_starts(field);
        vec energy = splat(0);
        for (int b = 0; b < d_batches; b++)
            for (int r = 0; r < g.rx; r++) {
                cvec* const out = by_rx(d_filtered, b, r);
                for (int t = 0; t < g.tx; t++) {
                    to_lanes(field[b * vec_size] + g.lane(r, t, g.lanes - 1), g.width(),
                             starts.data(), g.lanes, taps + g.lanes - 1, -1);
                    for (int l = g.taps; l < size; l++)
                        taps[l] = czero();
                    d_fft.forward(taps);
                    multiply_bins(taps, by_tx(d_sent, b, t), t > 0, out);
                }
                d_fft.inverse(out);
                const cvec* const weights = by_rx(d_weights, b, r);
                for (int n = 0; n < size; n++)
                    energy = hn::MulAdd(norm(out[n]), weights[n].re, energy);
            }
        return sum(energy);
    }

    //! Take `scale` times the last filter()'s result from the residual.
    void subtract(float scale)
    {
        const cvec* const filtered = d_filtered.data();
        cvec* const residual = d_residual.data();
        for (int i = 0, count = d_batches * g.rx * d_size; i < count; i++)
            residual[i] = mul_add(filtered[i], splat(-scale), residual[i]);
    }

    /*!
     * After a filter() by the taps' slopes: refine one antenna's residual by the channel's change
     * within each window, for write_residual(), and measure its noise. The fit has taken the noise
     * of `determined` samples with it.
     */
    float measure_noise(int r, float determined)
    {
        const int size = d_size;
        float all_weights = 0;
        for (int b = 0; b < d_batches; b++) {
            const cvec *const weights = by_rx(d_weights, b, r), *const residual =
                                                                    by_rx(d_residual, b, r);
            cvec* const refined = by_rx(d_filtered, b, r);
            vec total = splat(0), moment = total, at = total;
            for (int n = 0; n < size; n++, at += splat(1)) {
                total += weights[n].re;
                moment = hn::MulAdd(weights[n].re, at, moment);
            }
            all_weights += sum(total);
            // The constant that was fitted holds where the weights have their centre.
            vec before_centre = moment / hn::Max(total, splat(1e-10f));
            for (int n = 0; n < size; n++, before_centre -= splat(1))
                refined[n] = mul_add(refined[n], before_centre, residual[n]);
        }
        const vec taken = splat(determined / all_weights);
        vec excess = splat(0), count = excess;
        for (int b = 0; b < d_batches; b++) {
            const cvec *const weights = by_rx(d_weights, b, r), *const refined =
                                                                    by_rx(d_filtered, b, r);
            for (int n = 0; n < size; n++) {
                const auto [weight, leak] = weights[n];
                const vec kept = hn::Max(splat(1) - weight * taken, splat(least_kept_noise));
                excess += weight * weight * (norm(refined[n]) - kept * leak);
                count += weight * weight * kept;
            }
        }
        return sum(excess) / sum(count);
    }

    //! After measure_noise(), write the windows' residual, and `error` as its estimation noise.
    void write_residual(int r, float error, channel_estimate& out)
    {
        const auto starts = row_starts(d_rows);
        for (int w = 0; w < int(d_windows.size()); w++) {
            if (w % vec_size == 0)
                from_lanes(by_rx(d_filtered, w / vec_size, r), d_size, starts.data(), d_rows[0],
                           vec_size * d_rows.stride());
            const auto [start, first, end] = d_windows[w];
            for (const int part : {0, 1})
                std::copy_n(d_rows[part * vec_size + w % vec_size] + first - start, end - first,
                            out.residual[2 * r + part] + first);
            std::fill_n(out.estimation_noise[r] + first, end - first, error);
        }
    }

private:
    cvec* by_rx(cvec_array& a, int batch, int r) const
    {
        return a.data() + (batch * g.rx + r) * d_size;
    }
    cvec* by_tx(cvec_array& a, int batch, int t) const
    {
        return a.data() + (batch * g.tx + t) * d_size;
    }

    static std::array<int, vec_size> row_starts(const table& rows)
    {
        std::array<int, vec_size> starts;
        for (int i = 0; i < vec_size; i++)
            starts[i] = i * rows.stride();
        return starts;
    }

    void multiply_bins(const cvec* a, const cvec* b, bool add, cvec* out) const
    {
        for (int f = 0, size = d_size; f < size; f++)
            out[f] = add ? out[f] + a[f] * b[f] : a[f] * b[f];
    }

    const knot_grid g;
    const lane_fft& d_fft;
    const int d_size;
    const std::vector<window>& d_windows;
    const int d_batches;
    std::vector<int> d_starts;
    table d_valid;       // the first and the end of each window's samples, from its start
    cvec_array d_sent;   // spectra of the signal's mean
    cvec_array d_powers; // spectra of its variance plus j times its mean's power
    cvec_array d_residual, d_filtered;
    cvec_array d_weights; // the real part is a sample's weight, and the imaginary one its leak
    cvec_array d_scratch, d_sums;
    table d_rows;
};

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
