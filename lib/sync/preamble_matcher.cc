// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_matcher.h"

#include "sync/evidence.h"

#include <numeric>

namespace gr::otfs
{

preamble_matcher::preamble_matcher(const frame_format& format, const sync_geometry& geometry)
    : d_geometry(geometry), d_preambles(mcs::count),
      d_scaled(geometry.rx, std::vector<gr_complex>(geometry.preamble.length + geometry.lags)),
      d_power(geometry.rx), d_heights(mcs::count * geometry.lags),
      d_gains(geometry.tx * geometry.lags), d_update(geometry.lags)
{
    const double turn = M_PI * 0.7 * geometry.max_doppler * geometry.preamble.second_chirp_start();
    d_chirp_weight = std::clamp(1.5 * std::cos(std::min(turn, M_PI)), 0.0, 1.0);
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
        // A burst of noise that fills only some lags' span must not raise their heights.
        d_power[rx] = std::max(sample_kernels::energy(&y[rx][0], layout.length),
                               sample_kernels::energy(&y[rx][lags], layout.length)) /
                      layout.length;
        sample_kernels::mix(y[rx].data(), scaled, count, -cycles,
                            1 / std::sqrt(d_power[rx] + 1e-30));
        for (int tx = 0; tx < d_geometry.tx; tx++) {
            const gr_complex* sent = d_preambles[0][tx].data();
            correlations& pair = d_pairs[rx * d_geometry.tx + tx];
            sample_kernels::correlate(scaled, sent, layout.chirp, pair.first.data(), lags);
            sample_kernels::correlate(scaled + second, sent + second, layout.chirp,
                                      pair.second.data(), lags);
        }
    }
}

void preamble_matcher::measure_colour()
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
    const float chance = (2.0f * d_geometry.rx + 1) * count / length;
    d_colour = std::max(shared / d_geometry.rx - chance, 1.0f);
}

void preamble_matcher::add_slope()
{
    const auto& layout = d_geometry.preamble;
    const int lags = d_geometry.lags;
    d_with_slope.assign(steady_heights(), steady_heights() + lags);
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
    measure_colour();
    std::fill(d_heights.begin(), d_heights.end(), 0);
    for (int index = 0; index < int(d_pairs.size()); index++) {
        correlations& pair = d_pairs[index];
        sample_kernels::correlate_walsh(&d_scaled[index / d_geometry.tx][layout.chirp],
                                        &d_preambles[0][index % d_geometry.tx][layout.chirp],
                                        layout.field, pair.field.data(),
                                        preamble_layout::walsh_length, lags);
        for (int lag = 0; lag < lags; lag++)
            d_update[lag] = d_chirp_weight * (pair.first[lag] + pair.second[lag]);
        for (int row = 0; row < mcs::count * lags; row += lags)
            sample_kernels::add_power_of_sum(&d_heights[row], &pair.field[row], d_update.data(),
                                             scale, lags);
    }
    // Squaring favours the few lags that hold paths.
    float most = -1;
    for (int index = 0; index < mcs::count; index++) {
        const float* row = &d_heights[index * lags];
        if (const float squares = sample_kernels::dot(row, row, lags); squares > most) {
            most = squares;
            d_best = index;
        }
    }
    add_slope();
    const float steady = evidence(steady_heights(), lags, d_pairs.size());
    const float changing = evidence(d_with_slope.data(), lags, 2 * d_pairs.size());
    d_changing = changing > steady;
    return std::min(std::max(steady, changing), 4 * beside_stronger_chirp()) / d_colour;
}

//! The paths' heights in the field and the weaker chirp. Other systems send chirps too.
float preamble_matcher::beside_stronger_chirp() const
{
    const auto& layout = d_geometry.preamble;
    const float least = 0.25f * *std::max_element(heights(), heights() + d_geometry.lags);
    float first = 0, second = 0, field = 0, noise = 0;
    for (int lag = 0; lag < d_geometry.lags; lag++)
        for (size_t index = 0; heights()[lag] > least && index < d_pairs.size(); index++) {
            first += std::norm(d_pairs[index].first[lag]);
            second += std::norm(d_pairs[index].second[lag]);
            field += std::norm(d_pairs[index].field[d_best * d_geometry.lags + lag]);
            noise += 2.5f;
        }
    return std::max(std::min(first, second) / layout.chirp + field / layout.field - noise, 0.0f);
}

//! The offset that the chirps show while the paths are not known: strong lags count most.
double preamble_matcher::turn_by_strength(double& strength) const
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
    std::array<std::pair<double, double>, 5> trials; // strength, cycles
    for (int index = 0; index < int(trials.size()); index++) {
        const double cycles = (index - 2) * 0.8 * ambiguity;
        if (std::abs(removed_cycles + cycles) > d_geometry.max_offset + ambiguity)
            continue;
        correlate_chirps(y, cycles);
        trials[index].second = cycles + turn_by_strength(trials[index].first);
    }
    std::sort(trials.rbegin(), trials.rend());
    acquisition best;
    float most = 0;
    for (int rank = 0; rank < 3 && trials[rank].first > 0.25 * trials[0].first; rank++) {
        const float found = match(y, trials[rank].second);
        // A slope would fit a wrong offset as well, so offsets are compared without it.
        const float steady = evidence(steady_heights(), d_geometry.lags, d_pairs.size());
        if (steady > most) {
            double strength;
            most = steady;
            best = {trials[rank].second + turn_by_strength(strength), found};
        }
    }
    return best;
}

std::array<float, mcs::count>
preamble_matcher::mcs_likelihoods(const std::vector<float>& weights) const
{
    std::array<float, mcs::count> sums;
    for (int index = 0; index < mcs::count; index++)
        sums[index] = std::inner_product(weights.begin(), weights.end(),
                                         &d_heights[index * d_geometry.lags], 0.0f);
    return sums;
}

frequency_estimate preamble_matcher::residual(const std::vector<float>& weights) const
{
    turn_sum turn;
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
    return together / layout.length + slope / (2 * layout.chirp) > 0.85f * apart &&
           field / layout.field > 0.12f * apart;
}

//! Subtract the strong paths and correlate again: what is left sets a much lower floor.
void preamble_matcher::path_powers(std::vector<float>& powers)
{
    constexpr float clear_height = 16;

    const int lags = d_geometry.lags, length = d_geometry.preamble.length;
    const int strongest = std::max_element(heights(), heights() + lags) - heights();
    powers.assign(lags, 0);
    for (int rx = 0; rx < d_geometry.rx; rx++) {
        d_residue = d_scaled[rx];
        for (int tx = 0; tx < d_geometry.tx; tx++) {
            const correlations& pair = d_pairs[rx * d_geometry.tx + tx];
            for (int lag = 0; lag < lags; lag++) {
                const gr_complex sum =
                    pair.first[lag] + pair.field[d_best * lags + lag] + pair.second[lag];
                const bool strong = std::norm(sum) > 6 * length;
                d_gains[tx * lags + lag] = strong ? sum / float(length) : 0;
                if (strong)
                    sample_kernels::add_scaled(&d_residue[lag], d_preambles[d_best][tx].data(),
                                               -d_gains[tx * lags + lag], length);
            }
        }
        const float noise = sample_kernels::energy(&d_residue[strongest], length) / length;
        for (int tx = 0; tx < d_geometry.tx; tx++) {
            sample_kernels::correlate(d_residue.data(), d_preambles[d_best][tx].data(), length,
                                      d_update.data(), lags);
            for (int lag = 0; lag < lags; lag++) {
                const float power =
                    std::norm(d_gains[tx * lags + lag] + d_update[lag] / float(length));
                // A lag away from the strong paths also meets the unknown data beside the preamble.
                const float data = (4.0f + std::abs(lag - strongest)) / length;
                if (power * length > clear_height * (noise + data))
                    powers[lag] += power * d_power[rx] / d_geometry.rx;
            }
        }
    }
}

} // namespace gr::otfs
