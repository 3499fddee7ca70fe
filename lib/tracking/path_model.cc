// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/path_model.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::otfs
{
namespace
{

constexpr int outside_taps = 8;     // a path this far outside the taps no longer reaches them
constexpr double slope_step = 1e-4; // taps, for the pulse's derivative

double sinc(double x) { return x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x); }

//! This form has no pole to step around.
double raised_cosine(double t, double roll_off)
{
    return sinc(t) * M_PI / 4 * (sinc(roll_off * t + 0.5) + sinc(roll_off * t - 0.5));
}

gr_complex* as_complex(float* parts) { return reinterpret_cast<gr_complex*>(parts); }
const gr_complex* as_complex(const float* parts)
{
    return reinterpret_cast<const gr_complex*>(parts);
}

} // namespace

void path_model::tabulate_pulse(int reach)
{
    d_reach = reach;
    d_pulse_table.set_zero(phases + 1, 2 * reach);
    d_slope_table.set_zero(phases + 1, 2 * reach);
    for (int phase = 0; phase <= phases; phase++)
        for (int tap = 0; tap < 2 * reach; tap++) {
            const double t = tap - reach - double(phase) / phases, h = slope_step;
            const double earlier = raised_cosine(t + h, d_roll_off),
                         later = raised_cosine(t - h, d_roll_off);
            d_pulse_table[phase][tap] = (earlier + later) / 2;
            d_slope_table[phase][tap] = (later - earlier) / (2 * h);
        }
}

void path_model::sample_pulse(double delay, float* __restrict pulse, float* __restrict slope) const
{
    if (!(delay > d_grid.taps - d_reach && delay < d_reach))
        return;
    const int position = std::floor(delay * phases), phase = position & (phases - 1);
    const int first = d_reach - (position - phase) / phases;
    const float share = delay * phases - position;
    const float *p0 = d_pulse_table[phase] + first, *p1 = d_pulse_table[phase + 1] + first;
    const float *s0 = d_slope_table[phase] + first, *s1 = d_slope_table[phase + 1] + first;
    for (int tap = 0; tap < d_grid.taps; tap++) {
        pulse[tap] = p0[tap] + share * (p1[tap] - p0[tap]);
        slope[tap] = s0[tap] + share * (s1[tap] - s0[tap]);
    }
}

void path_model::synthesize(const path_set& set, const grid& on, small_matrix<float>& taps)
{
    d_grid = on;
    if (d_reach != on.taps + outside_taps)
        tabulate_pulse(on.taps + outside_taps);
    const int rows = 2 * set.paths.size(), instants = on.instants;
    d_pulses.set_zero(rows, on.taps);
    d_tones.set_zero(rows, 2 * instants);
    d_weights.set_zero(rows, 2 * instants * on.pairs);
    for (int row = 0; row < rows; row += 2) {
        const auto& p = set.paths[row / 2];
        sample_pulse(p.delay, d_pulses[row], d_pulses[row + 1]);
        gr_complex *tone = as_complex(d_tones[row]), *ramp = as_complex(d_tones[row + 1]);
        // Doubling the known part keeps the chain of products short, for speed and for precision.
        tone[0] = std::polar(1.0f, float(p.doppler * on.first));
        std::complex<double> turn = std::polar(1.0f, float(p.doppler * on.step));
        for (int known = 1; known < instants; known *= 2, turn *= turn)
            for (int k = known; k < std::min(2 * known, instants); k++)
                tone[k] = tone[k - known] * gr_complex(turn);
        for (int k = 0; k < instants; k++)
            ramp[k] = gr_complex(-tone[k].imag(), tone[k].real()) *
                      (float(on.first) + k * float(on.step));
        for (int pair = 0; pair < on.pairs; pair++) {
            const gr_complex gain = p.gains[pair],
                             drifting = gain * gr_complex(0, -set.inner_delay_rate);
            gr_complex* steady = as_complex(d_weights[row]) + pair * instants;
            gr_complex* moving = as_complex(d_weights[row + 1]) + pair * instants;
            for (int k = 0; k < instants; k++) {
                steady[k] = gain * tone[k];
                moving[k] = drifting * ramp[k];
            }
        }
    }
    d_transposed.set_transpose(d_pulses);
    multiply(d_transposed, d_weights, taps);
}

gr_complex path_model::projection(int pulse, int tone, int pair) const
{
    const gr_complex* from = as_complex(d_projected[pulse]) + pair * d_grid.instants;
    const gr_complex* wave = as_complex(d_tones[tone]);
    gr_complex sum = 0;
    for (int k = 0; k < d_grid.instants; k++)
        sum += from[k] * std::conj(wave[k]);
    return sum;
}

void path_model::linearize(const path_set& set, const small_matrix<float>& residual, double noise,
                           int first, small_matrix<double>& information,
                           std::vector<double>& gradient)
{
    multiply(d_pulses, d_transposed, d_pulse_gram);
    d_weights.set_transpose(d_tones);
    multiply(d_tones, d_weights, d_tone_gram); // real, since the instants are symmetric about zero
    multiply(d_pulses, residual, d_projected);

    const int pairs = d_grid.pairs, each = states_per_path(pairs), count = set.paths.size();
    const double weight = 2 / noise;
    information.set_zero(first + each * count, first + each * count);
    gradient.assign(information.rows(), 0);
    for (int a = 0; a < count; a++) {
        const int i = first + a * each;
        const auto& gains = set.paths[a].gains;
        for (int pair = 0; pair < pairs; pair++) {
            const gr_complex along = projection(2 * a, 2 * a, pair), back = std::conj(gains[pair]);
            gradient[i + doppler_state] +=
                weight * (back * projection(2 * a, 2 * a + 1, pair)).real();
            gradient[i + delay_state] +=
                weight * (back * projection(2 * a + 1, 2 * a, pair)).real();
            gradient[i + gain_state + 2 * pair] = weight * along.real();
            gradient[i + gain_state + 2 * pair + 1] = weight * along.imag();
        }
        for (int b = 0; b <= a; b++) {
            // The Doppler column holds the tone's derivative, and the delay's the pulse's.
            const auto gram = [&](int state_a, int state_b) {
                return weight *
                       d_pulse_gram[2 * a + (state_a == delay_state)]
                                   [2 * b + (state_b == delay_state)] *
                       d_tone_gram[2 * a + (state_a == doppler_state)]
                                  [2 * b + (state_b == doppler_state)];
            };
            const int j = first + b * each;
            const float *own = &reinterpret_cast<const float&>(gains[0]),
                        *other = &reinterpret_cast<const float&>(set.paths[b].gains[0]);
            double overlap = 0;
            for (int part = 0; part < 2 * pairs; part++) {
                overlap += double(own[part]) * other[part];
                information[i + gain_state + part][j + gain_state + part] =
                    gram(gain_state, gain_state);
                for (int state : {doppler_state, delay_state}) {
                    information[i + state][j + gain_state + part] =
                        gram(state, gain_state) * own[part];
                    information[i + gain_state + part][j + state] =
                        gram(gain_state, state) * other[part];
                }
            }
            for (int state_a : {doppler_state, delay_state})
                for (int state_b : {doppler_state, delay_state})
                    information[i + state_a][j + state_b] = gram(state_a, state_b) * overlap;
        }
    }
    linearize_inner_delay_rate(set, weight, first, information, gradient);
}

//! Its column is the sum over paths of `-j gain` times both derivatives.
void path_model::linearize_inner_delay_rate(const path_set& set, double weight, int first,
                                            small_matrix<double>& information,
                                            std::vector<double>& gradient) const
{
    const int count = set.paths.size();
    for (int a = 0; a < count; a++)
        for (int pair = 0, row = 2 * a + 1; pair < d_grid.pairs; pair++) {
            const gr_complex own = set.paths[a].gains[pair] * gr_complex(0, -weight);
            gradient[0] += (std::conj(own) * projection(row, row, pair)).real();
            const float *pulses = d_pulse_gram[row], *tones = d_tone_gram[row];
            for (int b = 0; b < count; b++) {
                const int j = first + b * states_per_path(d_grid.pairs);
                const gr_complex overlap = std::conj(own) * set.paths[b].gains[pair];
                information[0][0] += overlap.imag() * pulses[2 * b + 1] * tones[2 * b + 1];
                information[j + doppler_state][0] +=
                    overlap.real() * pulses[2 * b] * tones[2 * b + 1];
                information[j + delay_state][0] +=
                    overlap.real() * pulses[2 * b + 1] * tones[2 * b];
                information[j + gain_state + 2 * pair][0] +=
                    own.real() * pulses[2 * b] * tones[2 * b];
                information[j + gain_state + 2 * pair + 1][0] +=
                    own.imag() * pulses[2 * b] * tones[2 * b];
            }
        }
}

void path_model::prepare_search(double max_doppler)
{
    d_search_grid = d_grid;
    d_search_doppler = max_doppler;
    // Half a tap, and a quarter of the Doppler resolution: close enough for one Newton step.
    d_search_pulses.set_zero(2 * d_grid.taps - 1, d_grid.taps);
    d_search_norms.clear();
    std::vector<float> slope(d_grid.taps);
    for (int row = 0; row < d_search_pulses.rows(); row++) {
        float* pulse = d_search_pulses[row];
        sample_pulse(row / 2.0, pulse, slope.data());
        d_search_norms.push_back(d_grid.instants *
                                 std::inner_product(pulse, pulse + d_grid.taps, pulse, 0.0f));
    }
    d_search_step = M_PI / 2 / (d_grid.instants * d_grid.step);
    const int half =
        std::min<double>(std::ceil(max_doppler / d_search_step), 2 * d_grid.instants - 2);
    d_search_tones.set_zero(2 * d_grid.instants, 2 * (2 * half + 1));
    for (int k = 0; k < d_grid.instants; k++)
        for (int bin = 0; bin <= 2 * half; bin++) {
            const gr_complex back(
                std::polar(1.0, (half - bin) * d_search_step * (d_grid.first + k * d_grid.step)));
            as_complex(d_search_tones[2 * k])[bin] = back;
            as_complex(d_search_tones[2 * k + 1])[bin] = back * gr_complex(0, 1);
        }
}

std::pair<path, double> path_model::strongest_path(const small_matrix<float>& residual,
                                                   double max_doppler)
{
    if (!(d_search_grid == d_grid) || d_search_doppler != max_doppler)
        prepare_search(max_doppler);
    const int bins = d_search_tones.columns() / 2, delays = d_search_pulses.rows(),
              width = 2 * d_grid.instants;
    const auto correlate = [&](int pair) {
        d_by_pair.set_zero(d_grid.taps, width);
        for (int tap = 0; tap < d_grid.taps; tap++)
            std::copy_n(residual[tap] + pair * width, width, d_by_pair[tap]);
        multiply(d_by_pair, d_search_tones, d_spectrum);
        multiply(d_search_pulses, d_spectrum, d_by_pair);
    };
    d_scores.set_zero(delays, bins);
    for (int pair = 0; pair < d_grid.pairs; pair++) {
        correlate(pair);
        for (int row = 0; row < delays; row++) {
            const gr_complex* sums = as_complex(d_by_pair[row]);
            float *scores = d_scores[row], scale = 1 / d_search_norms[row];
            for (int bin = 0; bin < bins; bin++)
                scores[bin] += std::norm(sums[bin]) * scale;
        }
    }
    const int best = std::max_element(d_scores[0], d_scores[delays]) - d_scores[0];
    const int row = best / d_scores.stride(), bin = best % d_scores.stride();
    path found{(bin - bins / 2) * d_search_step, row / 2.0, {}};
    for (int pair = d_grid.pairs - 1; pair >= 0; pair--) {
        if (pair < d_grid.pairs - 1)
            correlate(pair);
        found.gains[pair] = as_complex(d_by_pair[row])[bin] / d_search_norms[row];
    }
    return {found, d_scores[row][bin]};
}

} // namespace gr::otfs
