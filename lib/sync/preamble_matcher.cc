// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_matcher.h"

#include "sync/detection.h"

namespace gr::otfs
{

namespace
{

constexpr double rms_over_max_doppler = 0.7; // in Jakes' spectrum
//! The chirps count in full beside the field until Doppler turns them 48 degrees away from it.
constexpr double chirp_weight_boost = 1.5;
//! The field and one chirp hold 5/8 of a preamble. Fading may leave them less, but not under 1/4.
constexpr float max_total_over_rest = 4;
constexpr float strong_lag_share = 0.25f; // within 6 dB of the strongest
constexpr float rest_noise = 2.5f; // noise gives the two parts 2 at most, and this has a margin
//! Offsets are tried this share of the chirps' ambiguity apart, so that their ranges overlap. Five
//! of them cover an error of four half symbols in the chirp search's shift.
constexpr double trial_step = 0.8;
constexpr int offset_trials = 5;
//! Only the best trials earn a whole match. Strength is a cube of amplitude, so this share is -4
//! dB.
constexpr int matched_trials = 3;
constexpr double min_trial_strength = 0.25;
//! At the right offset the parts add up in phase to within 0.7 dB, and the field holds at least
//! half of its quarter of the power.
constexpr float min_coherence = 0.85f, min_field_share = 0.12f;
//! Normalized powers, which noise passes once in exp(x) lags: of a path that is subtracted, and of
//! one that is reported.
constexpr float subtracted_path_power = 6, reported_path_power = 16;
constexpr float pulse_tail_symbols = 4; // of the data beside the preamble, which every lag meets

} // namespace

preamble_matcher::preamble_matcher(const frame_format& format, const sync_geometry& geometry)
    : d_geometry(geometry), d_preambles(mcs::count),
      d_scaled(geometry.rx, std::vector<gr_complex>(geometry.preamble.length + geometry.lags)),
      d_power(geometry.rx), d_powers(mcs::count * geometry.lags),
      d_gains(geometry.tx * geometry.lags), d_update(geometry.lags)
{
    const double turn =
        M_PI * rms_over_max_doppler * geometry.max_doppler * geometry.preamble.second_chirp_start();
    d_chirp_weight = std::clamp(chirp_weight_boost * std::cos(std::min(turn, M_PI)), 0.0, 1.0);
    for (int index = 0; index < mcs::count; index++)
        for (int antenna = 0; antenna < geometry.tx; antenna++)
            d_preambles[index].push_back(preamble(format, mcs(index), antenna));
    const std::vector<gr_complex> row(geometry.lags);
    d_pairs.assign(geometry.rx * geometry.tx,
                   {row, row, std::vector<gr_complex>(preamble_layout::walsh_length * row.size())});
}

void preamble_matcher::correlate_chirps(const symbol_rows& y, double cycles)
{
    const auto& layout = d_geometry.preamble;
    const int lags = d_geometry.lags, second = layout.second_chirp_start();
    for (int rx = 0; rx < d_geometry.rx; rx++) {
        gr_complex* scaled = d_scaled[rx].data();
        const int count = d_scaled[rx].size();
        // A burst of noise that fills only some lags' span must not raise their powers.
        d_power[rx] = std::max(sample_kernels::energy(&y[rx][0], layout.length),
                               sample_kernels::energy(&y[rx][lags], layout.length)) /
                      layout.length;
        sample_kernels::mix(y[rx].data(), scaled, count, -cycles,
                            1 / std::sqrt(d_power[rx] + tiny_energy));
        for (int tx = 0; tx < d_geometry.tx; tx++) {
            const gr_complex* sent = d_preambles[0][tx].data();
            correlations& pair = d_pairs[rx * d_geometry.tx + tx];
            sample_kernels::correlate(scaled, sent, layout.chirp, pair.first.data(), lags);
            sample_kernels::correlate(scaled + second, sent + second, layout.chirp,
                                      pair.second.data(), lags);
        }
    }
}

void preamble_matcher::measure_noise_colour()
{
    constexpr int count = sample_kernels::lag_multiple;
    const int length = d_geometry.preamble.length;
    gr_complex products[count];
    float energies[frame_format::max_antennas];
    for (int rx = 0; rx < d_geometry.rx; rx++)
        energies[rx] = sample_kernels::energy(d_scaled[rx].data(), length);
    float shared = 0;
    for (int one = 0; one < d_geometry.rx; one++)
        for (int other = 0; other < d_geometry.rx; other++) {
            sample_kernels::correlate(d_scaled[one].data(), d_scaled[other].data(), length,
                                      products, count);
            // The negative lags mirror those of the pair in the other order.
            const float sum = 2 * sample_kernels::energy(products, count) - std::norm(products[0]);
            shared += sum / (energies[one] * energies[other] + 1e-9f);
        }
    // What white noise gives by chance, with a margin of one antenna.
    const float chance = (2.0f * d_geometry.rx + 1) * count / length;
    d_noise_colour = std::max(shared / d_geometry.rx - chance, 1.0f);
}

void preamble_matcher::add_slope()
{
    const auto& layout = d_geometry.preamble;
    const int lags = d_geometry.lags;
    d_with_slope.assign(steady_powers(), steady_powers() + lags);
    for (size_t index = 0; index < d_pairs.size(); index++) {
        const auto chirps_energy = [&](int lag) {
            const gr_complex* first = &d_scaled[index / d_geometry.tx][lag];
            return sample_kernels::energy(first, layout.chirp) +
                   sample_kernels::energy(first + layout.second_chirp_start(), layout.chirp);
        };
        const float scale =
            1 / std::max({2.0f * layout.chirp, chirps_energy(0), chirps_energy(lags)});
        for (int lag = 0; lag < lags; lag++)
            d_with_slope[lag] +=
                scale * std::norm(d_pairs[index].second[lag] - d_pairs[index].first[lag]);
    }
}

float preamble_matcher::match(const symbol_rows& y, double cycles)
{
    const auto& layout = d_geometry.preamble;
    const int lags = d_geometry.lags;
    const float scale = 1 / (layout.field + 2 * layout.chirp * d_chirp_weight * d_chirp_weight);
    correlate_chirps(y, cycles);
    measure_noise_colour();
    std::fill(d_powers.begin(), d_powers.end(), 0);
    for (int index = 0; index < int(d_pairs.size()); index++) {
        correlations& pair = d_pairs[index];
        sample_kernels::correlate_walsh(&d_scaled[index / d_geometry.tx][layout.chirp],
                                        &d_preambles[0][index % d_geometry.tx][layout.chirp],
                                        layout.field, pair.field.data(),
                                        preamble_layout::walsh_length, lags);
        for (int lag = 0; lag < lags; lag++)
            d_update[lag] = d_chirp_weight * (pair.first[lag] + pair.second[lag]);
        for (int row = 0; row < mcs::count * lags; row += lags)
            sample_kernels::add_power_of_sum(&d_powers[row], &pair.field[row], d_update.data(),
                                             scale, lags);
    }
    // Squaring favours the few lags that hold paths.
    float most = -1;
    for (int index = 0; index < mcs::count; index++) {
        const float* row = &d_powers[index * lags];
        if (const float squares = sample_kernels::dot(row, row, lags); squares > most) {
            most = squares;
            d_best = index;
        }
    }
    add_slope();
    const float steady = detection_llr(steady_powers(), lags, d_pairs.size(), d_noise_colour);
    const float changing =
        detection_llr(d_with_slope.data(), lags, 2 * d_pairs.size(), d_noise_colour);
    d_changing = changing > steady;
    return std::min(std::max(steady, changing),
                    max_total_over_rest * power_beside_stronger_chirp() / d_noise_colour);
}

//! The paths' powers in the field and the weaker chirp. Other systems send chirps too.
float preamble_matcher::power_beside_stronger_chirp() const
{
    const auto& layout = d_geometry.preamble;
    const float least = strong_lag_share * *std::max_element(powers(), powers() + d_geometry.lags);
    float first = 0, second = 0, field = 0, noise = 0;
    for (int lag = 0; lag < d_geometry.lags; lag++)
        for (size_t index = 0; powers()[lag] > least && index < d_pairs.size(); index++) {
            first += std::norm(d_pairs[index].first[lag]);
            second += std::norm(d_pairs[index].second[lag]);
            field += std::norm(d_pairs[index].field[d_best * d_geometry.lags + lag]);
            noise += rest_noise;
        }
    return std::max(std::min(first, second) / layout.chirp + field / layout.field - noise, 0.0f);
}

//! The offset that the chirps show while the paths are not known: strong lags count most.
double preamble_matcher::offset_from_chirps(double& strength) const
{
    gr_complexd turn = 0;
    for (const correlations& pair : d_pairs)
        for (int lag = 0; lag < d_geometry.lags; lag++) {
            const gr_complex product = pair.second[lag] * conj(pair.first[lag]);
            turn += product * std::sqrt(std::norm(product));
        }
    strength = std::abs(turn);
    return std::arg(turn) / (2 * M_PI * d_geometry.preamble.second_chirp_start());
}

preamble_matcher::acquisition preamble_matcher::acquire(const symbol_rows& y, double removed_cycles)
{
    // The turn between the chirps gives the offset only up to this; the field tells the rest.
    const double ambiguity = 1.0 / d_geometry.preamble.second_chirp_start();
    std::array<std::pair<double, double>, offset_trials> trials; // strength, cycles
    for (int index = 0; index < int(trials.size()); index++) {
        const double cycles = (index - offset_trials / 2) * trial_step * ambiguity;
        if (std::abs(removed_cycles + cycles) > d_geometry.max_offset + ambiguity)
            continue;
        correlate_chirps(y, cycles);
        trials[index].second = cycles + offset_from_chirps(trials[index].first);
    }
    std::sort(trials.rbegin(), trials.rend());
    acquisition best;
    float most = 0;
    for (int rank = 0;
         rank < matched_trials && trials[rank].first > min_trial_strength * trials[0].first;
         rank++) {
        const float found = match(y, trials[rank].second);
        // A slope would fit a wrong offset as well, so offsets are compared without it.
        const float steady = detection_llr(steady_powers(), d_geometry.lags, d_pairs.size());
        if (steady > most) {
            double strength;
            most = steady;
            best = {trials[rank].second + offset_from_chirps(strength), found};
        }
    }
    return best;
}

std::array<float, mcs::count>
preamble_matcher::mcs_likelihoods(const std::vector<float>& weights) const
{
    std::array<float, mcs::count> sums;
    for (int index = 0; index < mcs::count; index++)
        sums[index] = sample_kernels::dot(weights.data(), &d_powers[index * d_geometry.lags],
                                          d_geometry.lags);
    return sums;
}

frequency_estimate preamble_matcher::residual(const std::vector<float>& weights) const
{
    phase_difference turn;
    const float scale = 1 / std::sqrt(float(d_geometry.preamble.chirp));
    for (const correlations& pair : d_pairs)
        for (int lag = 0; lag < d_geometry.lags; lag++)
            if (weights[lag] > 0)
                turn.add(scale * pair.first[lag], scale * pair.second[lag], weights[lag]);
    return turn.frequency(d_geometry.preamble.second_chirp_start());
}

bool preamble_matcher::coherent(const std::vector<float>& weights) const
{
    const auto& layout = d_geometry.preamble;
    float together = 0, slope = 0, chirps = 0, field = 0;
    for (const correlations& pair : d_pairs)
        for (int lag = 0; lag < d_geometry.lags; lag++) {
            const gr_complex middle = pair.field[d_best * d_geometry.lags + lag];
            together += weights[lag] * std::norm(pair.first[lag] + middle + pair.second[lag]);
            chirps += weights[lag] * (std::norm(pair.first[lag]) + std::norm(pair.second[lag]));
            slope += weights[lag] * std::norm(pair.second[lag] - pair.first[lag]);
            field += weights[lag] * std::norm(middle);
        }
    const float apart = chirps / layout.chirp + field / layout.field;
    return together / layout.length + slope / (2 * layout.chirp) > min_coherence * apart &&
           field / layout.field > min_field_share * apart;
}

//! Subtract the strong paths and correlate again: what is left sets a much lower floor.
void preamble_matcher::path_powers(std::vector<float>& profile)
{
    const int lags = d_geometry.lags, length = d_geometry.preamble.length;
    const int strongest = std::max_element(powers(), powers() + lags) - powers();
    profile.assign(lags, 0);
    for (int rx = 0; rx < d_geometry.rx; rx++) {
        d_residual = d_scaled[rx];
        for (int tx = 0; tx < d_geometry.tx; tx++) {
            const correlations& pair = d_pairs[rx * d_geometry.tx + tx];
            for (int lag = 0; lag < lags; lag++) {
                const gr_complex sum =
                    pair.first[lag] + pair.field[d_best * lags + lag] + pair.second[lag];
                const bool strong = std::norm(sum) > subtracted_path_power * length;
                d_gains[tx * lags + lag] = strong ? sum / float(length) : 0;
                if (strong)
                    sample_kernels::add_scaled(&d_residual[lag], d_preambles[d_best][tx].data(),
                                               -d_gains[tx * lags + lag], length);
            }
        }
        const float noise = sample_kernels::energy(&d_residual[strongest], length) / length;
        for (int tx = 0; tx < d_geometry.tx; tx++) {
            sample_kernels::correlate(d_residual.data(), d_preambles[d_best][tx].data(), length,
                                      d_update.data(), lags);
            for (int lag = 0; lag < lags; lag++) {
                const float power =
                    std::norm(d_gains[tx * lags + lag] + d_update[lag] / float(length));
                // A lag away from the strong paths also meets the unknown data beside the preamble.
                const float data = (pulse_tail_symbols + std::abs(lag - strongest)) / length;
                if (power * length > reported_path_power * (noise + data))
                    profile[lag] += power * d_power[rx] / d_geometry.rx;
            }
        }
    }
}

} // namespace gr::otfs
