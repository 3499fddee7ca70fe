// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/chirp_search.h"

#include "sync/detection.h"
#include "sync/search_kernels.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::otfs
{
namespace
{

using search_kernels::group; // lags that share a local mean
//! The LLR of a candidate at one shift. Noise then gives one in several thousand symbols, and
//! checking those costs a tenth of the search.
constexpr float candidate_llr = 5.7f;
//! A block is at least this many preambles long, so that over a third of it is new.
constexpr int min_block_preambles = 6;
//! Blocks overlap, so a longer one saves work until its FFT leaves the first-level cache. It is
//! taken if it delays a frame by less than this.
constexpr double short_delay_s = 2.5e-3;
constexpr int min_block_symbols = 1024, cached_block_symbols = 2560;
//! Most of a delay profile's power lies in its first third. Beyond 16 lags, a longer cluster adds
//! more noise than paths.
constexpr int cluster_divisor = 3, max_cluster = 16;
constexpr float rounding_share = 1e-12f; // of a block's energy: -120 dB, above a float FFT's error
constexpr float noise_allowance = 1.5f; // times the mean of noise: three lags in four stay under it
//! A second shift is offered if it pairs this share of the best one's power, and lies this many
//! half symbols away, outside the pulse.
constexpr float runner_up_share = 0.5f;
constexpr int peak_half_width = 3;
//! Half symbols short of a preamble's length at which a stronger peak stops hiding a weaker one.
constexpr int sidelobe_margin = 16;
//! Chirps of two short frames can pair as well as those of one, and silence raises a lone chirp. So
//! a peak that is over half a preamble away must be this much stronger in the product of its
//! chirps.
constexpr float clear_ratio = 2;
constexpr double min_centre_step = 0.04; // cycles a symbol: a smaller error costs under 0.35 dB

//! The sum of `terms` powers whose LLR is candidate_llr at the best of `shifts`.
float threshold(int terms, int shifts)
{
    float sum = terms;
    while (detection_llr(sum, terms) < candidate_llr + std::log(float(shifts)))
        sum += 0.1f;
    return sum;
}

} // namespace

int chirp_search::block_symbols(const sync_geometry& geometry)
{
    int symbols = min_block_symbols;
    while (symbols < min_block_preambles * geometry.preamble.length + 4 * geometry.lags)
        symbols *= 2;
    const int longer = std::clamp(cached_block_symbols, symbols, 2 * symbols);
    return longer < short_delay_s * geometry.symbol_rate ? longer : symbols;
}

chirp_search::chirp_search(const sync_geometry& geometry)
    : d_geometry(geometry), d_symbols(block_symbols(geometry)), d_lags(2 * d_symbols),
      d_cluster(std::clamp(geometry.spread / cluster_divisor + 1, 2, max_cluster)),
      d_max_shift(std::ceil(4 * geometry.max_offset * geometry.preamble.chirp) + 1),
      d_before(geometry.preamble.length + geometry.lags),
      d_step(d_symbols - 2 * d_before - geometry.preamble.length - d_max_shift / 2),
      d_threshold(threshold(2 * d_cluster * geometry.rx, d_max_shift / d_cluster + 1)),
      d_forward(d_symbols * geometry.sps, 1), d_inverse(d_lags, 1),
      d_samples(d_symbols * geometry.sps), d_spectrum(d_samples.size()), d_product(d_lags),
      d_output(d_lags), d_power(d_lags), d_group_sums(d_lags / group), d_scales(d_lags / group),
      d_cluster_offsets(d_cluster), d_ones(d_cluster, 1)
{
    std::iota(d_cluster_offsets.begin(), d_cluster_offsets.end(), 0);
    for (correlator& chirp : d_chirps) {
        chirp.power = chirp.cluster = volk::vector<float>(d_lags);
        chirp.group_best.resize(d_lags / group);
    }
    make_responses();
}

void chirp_search::centre_on(double cycles)
{
    // Halfway out, a new transmitter at the other end of the range is still within reach.
    cycles = std::clamp(cycles, -d_geometry.max_offset / 2, d_geometry.max_offset / 2);
    if (std::abs(cycles - d_centre) < min_centre_step)
        return;
    d_centre = cycles;
    make_responses();
}

//! Each chirp at d_centre, and moved in time so that its peak lies where it would without that.
void chirp_search::make_responses()
{
    const int sps = d_geometry.sps, size = d_samples.size(), reach = d_geometry.half_span * sps;
    const int length = d_geometry.preamble.chirp, delay = std::lround(d_centre * length * sps);
    const double turn = 2 * M_PI * delay / (length * sps * sps); // a sample
    std::vector<gr_complex> pulse;
    for (int k = -reach; k <= reach; k++)
        pulse.emplace_back(root_raised_cosine(double(k) / sps, d_geometry.roll_off) *
                           std::polar(1.0, turn * k));
    for (const int falls : {0, 1}) {
        std::fill(d_samples.begin(), d_samples.end(), 0);
        for (int n = 0; n < length; n++) {
            const gr_complex rising = d_geometry.preamble.rising_chirp(n);
            const gr_complex symbol =
                (falls ? conj(rising) : rising) * gr_complex(std::polar(1.0, turn * n * sps));
            const int first = size + n * sps - reach + (falls ? -delay : delay);
            for (size_t k = 0; k < pulse.size(); k++)
                d_samples[(first + k) % size] += pulse[k] * symbol;
        }
        d_forward.to_grid(d_samples.data(), d_spectrum.data());
        auto& response = d_chirps[falls].response;
        response.assign(d_spectrum.begin(), d_spectrum.begin() + d_symbols);
        response.insert(response.end(), d_spectrum.end() - d_symbols, d_spectrum.end());
    }
}

//! Keeping two symbol rates of the spectrum gives two lags a symbol, whatever the sample rate.
void chirp_search::correlate(const gr_complex* samples)
{
    std::copy_n(samples, d_samples.size(), d_samples.begin());
    d_forward.to_grid(d_samples.data(), d_spectrum.data());
    for (correlator& chirp : d_chirps) {
        volk_32fc_x2_multiply_conjugate_32fc(d_product.data(), d_spectrum.data(),
                                             chirp.response.data(), d_symbols);
        volk_32fc_x2_multiply_conjugate_32fc(&d_product[d_symbols],
                                             &d_spectrum[d_spectrum.size() - d_symbols],
                                             &chirp.response[d_symbols], d_symbols);
        d_inverse.to_time(d_product.data(), d_output.data());
        add_normalized(chirp);
    }
}

void chirp_search::add_normalized(correlator& chirp)
{
    const int groups = d_lags / group, reach = 2 * d_geometry.preamble.chirp / group;
    search_kernels::group_powers(d_output.data(), d_power.data(), d_group_sums.data(), groups);
    const float* sums = d_group_sums.data();
    // Beside a strong signal, silence holds only the transform's rounding, which is not like noise.
    const float rounding =
        rounding_share * std::accumulate(sums, sums + groups, 0.0f) + tiny_energy;
    for (int index = 0; index < groups; index++) {
        const int first = std::max(index - reach, 0), end = std::min(index + reach + 1, groups);
        const float later = std::accumulate(sums + index, sums + end, rounding);
        const float around = later + std::accumulate(sums + first, sums + index, 0.0f);
        // A much stronger transmitter may have only just stopped.
        d_scales[index] = group * std::max((end - first) / around, (end - index) / (2 * later));
    }
    search_kernels::add_scaled_groups(d_power.data(), d_scales.data(), chirp.power.data(), groups);
}

//! Sum the powers over a cluster of paths, a symbol apart.
void chirp_search::gather_clusters(correlator& chirp)
{
    // A symbol's two lags stand in for the parts of a complex value.
    sample_kernels::weighted_sum(reinterpret_cast<const gr_complex*>(chirp.power.data()),
                                 d_cluster_offsets.data(), d_ones.data(), d_cluster,
                                 reinterpret_cast<gr_complex*>(chirp.cluster.data()),
                                 d_symbols - d_cluster, d_cluster / sample_kernels::tap_run);
    search_kernels::group_maxima(chirp.cluster.data(), chirp.group_best.data(), d_lags / group);
}

//! The best cluster at `count` lags from `first`. Whole groups are looked up.
float chirp_search::correlator::best_cluster(int first, int count) const
{
    float best = 0;
    for (int lag = first, end = first + count; lag < end;) {
        const bool whole = lag % group == 0 && lag + group <= end;
        best = std::max(best, whole ? group_best[lag / group] : cluster[lag]);
        lag += whole ? group : 1;
    }
    return best;
}

//! Pair each cluster of the first chirp with the best of the second that any offset allows.
void chirp_search::find_peaks(int first_chirp)
{
    const int distance = 2 * d_geometry.preamble.second_chirp_start() - d_max_shift;
    const int shifts = 2 * d_max_shift + 1;
    const correlator &first = d_chirps[first_chirp], &second = d_chirps[1 - first_chirp];
    const int begin = 2 * d_geometry.lags, end = 2 * (2 * d_before + d_step - d_geometry.lags);
    const size_t earlier = d_peaks.size();
    float bound = 0; // on the second chirp's cluster, for every lag of this group
    for (int lag = begin; lag < end; lag++) {
        if (lag % group == 0) {
            const float* maxima = second.group_best.data();
            bound = *std::max_element(maxima + (lag + distance) / group,
                                      maxima + (lag + distance + shifts + group - 2) / group + 1);
            if (!(first.group_best[lag / group] + bound > d_threshold)) {
                lag += group - 1;
                continue;
            }
        }
        if (!(first.cluster[lag] + bound > d_threshold))
            continue;
        const float partner = second.best_cluster(lag + distance, shifts),
                    sum = first.cluster[lag] + partner;
        if (!(sum > d_threshold))
            continue;
        const peak found{lag, sum, first.cluster[lag] * partner, first_chirp};
        if (d_peaks.size() == earlier || lag - d_peaks.back().lag > 2 * d_geometry.taps)
            d_peaks.push_back(found);
        else if (sum > d_peaks.back().sum)
            d_peaks.back() = found;
    }
}

//! The offset is the shift that best lays one chirp's delay profile over the other's.
void chirp_search::add_candidates(const peak& found, double origin)
{
    const auto& layout = d_geometry.preamble;
    const float* first = &d_chirps[found.first_chirp].power[found.lag];
    const float* second =
        &d_chirps[1 - found.first_chirp].power[found.lag + 2 * layout.second_chirp_start()];
    const int strongest = std::max_element(first, first + 2 * d_cluster - 1) - first;
    const int reach = 2 * d_geometry.spread + 2;
    const float noise = noise_allowance * d_geometry.rx;
    d_overlap.assign(2 * d_max_shift + 1, 0);
    for (int lag = strongest - reach; lag <= strongest + reach; lag++)
        if (first[lag] > noise)
            for (int shift = -d_max_shift; shift <= d_max_shift; shift++)
                d_overlap[shift + d_max_shift] +=
                    (first[lag] - noise) * std::max(second[lag + shift] - noise, 0.0f);

    // If the channel fades between the chirps, two different paths may pair best: offer a
    // runner-up.
    float least = 0;
    for (int choice = 0; choice < 2; choice++) {
        const int best = std::max_element(d_overlap.begin(), d_overlap.end()) - d_overlap.begin();
        if (!(d_overlap[best] > least))
            return;
        least = runner_up_share * d_overlap[best];
        for (int k = std::max(best - peak_half_width, 0);
             k <= std::min(best + peak_half_width, 2 * d_max_shift); k++)
            d_overlap[k] = 0;
        const double shift = best - d_max_shift;
        d_candidates.push_back({origin + (found.lag + strongest + shift / 2) * d_geometry.sps / 2,
                                (found.first_chirp ? -shift : shift) / (4 * layout.chirp)});
    }
}

const std::vector<chirp_search::candidate>& chirp_search::search(const front_end& input,
                                                                 int64_t first)
{
    for (correlator& chirp : d_chirps)
        std::fill(chirp.power.begin(), chirp.power.end(), 0);
    for (int antenna = 0; antenna < d_geometry.rx; antenna++)
        correlate(input.at(antenna, first - before()));
    for (correlator& chirp : d_chirps)
        gather_clusters(chirp);
    d_peaks.clear();
    for (int antenna = 0; antenna < std::min(d_geometry.tx, 2); antenna++)
        find_peaks(antenna);
    std::sort(d_peaks.begin(), d_peaks.end(),
              [](const peak& a, const peak& b) { return a.lag < b.lag; });

    // One chirp alone, or a sidelobe, passes the threshold too, but the whole preamble beats it.
    const int sidelobe_reach = 2 * d_geometry.preamble.length - sidelobe_margin;
    d_candidates.clear();
    for (const peak& found : d_peaks) {
        const auto beats = [&](const peak& other) {
            const int apart = std::abs(other.lag - found.lag);
            return apart < d_geometry.preamble.length
                       ? other.sum > found.sum
                       : apart < sidelobe_reach && other.product > clear_ratio * found.product;
        };
        // Rounding differs from one block to the next, so neighbours overlap a little.
        if (found.lag >= 2 * (d_before - d_geometry.taps) && found.lag < 2 * (d_before + d_step) &&
            std::none_of(d_peaks.begin(), d_peaks.end(), beats))
            add_candidates(found, first - before());
    }
    return d_candidates;
}

} // namespace gr::otfs
