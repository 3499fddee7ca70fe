// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/observation.h"

#include <cmath>

namespace gr::otfs
{

namespace
{

//! Each instant averages the symbols of one step, but an estimate often rests on the pilots alone,
//! and on less after a failed CRC. Its error is larger by these factors.
constexpr double decoded_noise_factor = 4, undecoded_noise_factor = 10;
constexpr double model_error =
    5e-5;                          // of the power, -43 dB: the truncated pulse is no raised cosine
constexpr double max_power = 1e15; // and its inverse: products of two stay within a float

} // namespace

bool is_plausible(const frame_reference& f)
{
    return std::abs(f.time_s) < 1e12 && std::abs(f.carrier_offset_hz) < 1e12 &&
           std::abs(f.carrier_phase_rad) < 1e15 && std::abs(f.level_db) < 1000;
}

bool observation::load(const channel_snapshot& s, double period_s)
{
    const int pairs = s.pairs();
    const bool shaped = pairs >= 1 && pairs <= int(pair_gains().size()) && s.tap_count >= 1 &&
                        s.tap_count <= frame_format::max_channel_taps && s.instants >= 1 &&
                        s.taps.size() == size_t(pairs) * s.tap_count * s.instants;
    const auto is_short = [&](double time_s) {
        return time_s > 1e-9 * period_s && time_s < 1e3 * period_s;
    };
    if (!shaped || !is_plausible(s.frame) || !is_short(s.step_s) || !is_short(s.tap_spacing_s) ||
        !std::isfinite(s.first_delay_s + s.noise_power))
        return false;
    const int stride = (s.instants + max_instants - 1) / max_instants,
              instants = (s.instants - 1) / stride + 1;
    const double step = stride * s.step_s / period_s;
    grid = {pairs, s.tap_count, instants, -step * (instants - 1) / 2, step};
    taps.set_zero(s.tap_count, 2 * pairs * instants);
    for (int tap = 0; tap < s.tap_count; tap++) {
        auto* to = reinterpret_cast<gr_complex*>(taps[tap]);
        for (int pair = 0; pair < pairs; pair++)
            for (int k = 0; k < instants; k++)
                *to++ = s.taps[size_t(pair * s.tap_count + tap) * s.instants + k * stride];
    }
    mean_powers(taps, powers);
    double power = 0;
    for (float value : powers)
        power += value;
    energy = power * pairs * instants;
    const double averaged = s.noise_power * s.tap_spacing_s / (stride * s.step_s);
    noise = std::max(averaged *
                         (s.crc_ok.value_or(true) ? decoded_noise_factor : undecoded_noise_factor),
                     model_error * power);
    return power > 1 / max_power && power < max_power;
}

void mean_powers(const small_matrix<float>& taps, std::vector<float>& powers)
{
    powers.resize(taps.rows());
    for (int tap = 0; tap < taps.rows(); tap++) {
        float sums[4] = {};
        for (int i = 0; i < taps.stride(); i += 4)
            for (int lane = 0; lane < 4; lane++)
                sums[lane] += taps[tap][i + lane] * taps[tap][i + lane];
        powers[tap] = (sums[0] + sums[1] + sums[2] + sums[3]) * 2 / taps.columns();
    }
}

double subtract_from(const small_matrix<float>& taps, small_matrix<float>& residual)
{
    constexpr int lanes = small_matrix<float>::lanes;
    const float* __restrict from = taps[0];
    float* __restrict to = residual[0];
    float sums[lanes] = {};
    for (int i = 0, size = taps.rows() * taps.stride(); i < size; i += lanes)
        for (int lane = 0; lane < lanes; lane++) {
            to[i + lane] = from[i + lane] - to[i + lane];
            sums[lane] += to[i + lane] * to[i + lane];
        }
    double energy = 0;
    for (float sum : sums)
        energy += sum;
    return energy;
}

} // namespace gr::otfs
