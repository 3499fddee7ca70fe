// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/matched_filter.h"

namespace gr::otfs
{
namespace
{

constexpr int phases_in_symbol = 512;    // the timing is then off by 0.001 symbols at most: -55 dB
constexpr int symbols_per_tap_set = 128; // the clocks drift by 0.006 symbols in these, at 50 ppm
constexpr int chunk = 512; // symbols that are worked on at once, in the first-level cache
//! Clock offsets are tried in steps that move the end of the frame by this many symbols.
constexpr double drift_step = 0.05;
//! This many chunks give the sampling phase to about 0.01 symbols. A longer frame has only some of
//! its chunks measured, unless its clock offset is wanted too.
constexpr int timing_chunks = 8;

} // namespace

matched_filter::matched_filter(const sync_geometry& geometry)
    : d_geometry(geometry), d_stride(geometry.frame + geometry.lags + 2 * margin()),
      d_terms(2 * geometry.half_span * geometry.sps + 1), d_phases(phases_in_symbol / geometry.sps),
      d_rows(geometry.rx, volk::vector<gr_complex>(geometry.sps * d_stride)),
      d_scratch(geometry.sps * chunk)
{
    const int sps = geometry.sps, reach = d_terms / 2;
    // Taps a symbol apart lie side by side in one polyphase row. Whole runs of them go first.
    std::vector<int> order, leftover;
    for (int first = -reach; first < sps - reach; first++) {
        const int count = (reach - first) / sps + 1,
                  in_runs = count - count % sample_kernels::tap_run;
        for (int index = 0; index < count; index++)
            (index < in_runs ? order : leftover).push_back(first + index * sps);
    }
    d_runs = order.size() / sample_kernels::tap_run;
    order.insert(order.end(), leftover.begin(), leftover.end());
    for (int phase = 0; phase <= d_phases; phase++)
        for (const int k : order) {
            const double t = (k + 0.5 - double(phase) / d_phases) / sps;
            d_taps.push_back(root_raised_cosine(t, geometry.roll_off) / sps);
        }
    for (int sample = 0; sample < sps; sample++)
        for (const int k : order)
            d_offsets.push_back(offset_of(sample + k));

    // Two filters in quadrature that pass both edges of the band, where the spectrum folds.
    const int edge_reach = geometry.half_span * sps / 2;
    for (int k = 1 - edge_reach; k < edge_reach; k++) {
        const auto tap = std::polar(1 + std::cos(M_PI * k / edge_reach), M_PI * k / sps);
        for (const int part : {0, 1})
            if (const double weight = part ? tap.imag() : tap.real(); std::abs(weight) > 1e-9) {
                d_edge[part].offsets.push_back(offset_of(k));
                d_edge[part].weights.push_back(weight);
            }
    }
}

//! Where a sample lies in the polyphase rows, from the row entry of sample 0.
int matched_filter::offset_of(int sample) const
{
    const int sps = d_geometry.sps, phase = (sample % sps + sps) % sps;
    return phase * d_stride + (sample - phase) / sps;
}

void matched_filter::load(const front_end& input, const std::vector<image_estimator>& images,
                          double start, int symbols, double cycles)
{
    const int sps = d_geometry.sps, total = symbols + 2 * margin();
    d_first = int64_t(std::floor(start)) - margin() * sps;
    d_symbols = symbols;
    d_cycles = cycles;
    for (int antenna = 0; antenna < d_geometry.rx; antenna++)
        for (int first = 0; first < total; first += chunk) {
            const int count = std::min(chunk, total - first);
            sample_kernels::mix(input.at(antenna, d_first + first * sps), d_scratch.data(),
                                count * sps, -cycles / sps,
                                std::polar(1.0, -2 * M_PI * cycles * first),
                                images[antenna].image());
            sample_kernels::split_phases(d_scratch.data(), count, sps, &d_rows[antenna][first],
                                         d_stride);
        }
}

double matched_filter::removed_phase(double position) const
{
    return 2 * M_PI * d_cycles * (position - d_first) / d_geometry.sps;
}

/*
 * Only the band's edges depend on the sampling phase t. With u and v from the two edge filters they
 * give u cos(pi t) + v sin(pi t), whose energy ripples as Re(ripple * exp(-j 2 pi t)). This is
 * band-edge timing recovery.
 */
void matched_filter::measure_ripple(int stride)
{
    using sample_kernels::energy, sample_kernels::real_dot;
    gr_complex *u = d_scratch.data(), *v = u + chunk;
    d_ripple.assign((d_symbols + chunk - 1) / chunk, 0);
    for (const auto& rows : d_rows)
        for (int first = stride / 2 * chunk; first < d_symbols; first += stride * chunk) {
            const int count = std::min(chunk, d_symbols - first);
            for (const int part : {0, 1})
                sample_kernels::weighted_sum(&rows[margin() + first], d_edge[part].offsets.data(),
                                             d_edge[part].weights.data(),
                                             d_edge[part].weights.size(), part ? v : u, count);
            d_ripple[first / chunk] +=
                gr_complexd(energy(u, count) - energy(v, count), 2 * real_dot(u, v, count));
        }
}

sampling matched_filter::best_sampling(const sampling& near, bool find_clock)
{
    const int stride = find_clock ? 1 : std::max(d_symbols / (timing_chunks * chunk), 1);
    measure_ripple(stride);
    const auto total_ripple = [&](double clock_offset) {
        gr_complexd sum = 0;
        for (int first = stride / 2 * chunk; first < d_symbols; first += stride * chunk) {
            const double middle = (first + std::min(first + chunk, d_symbols)) / 2.0;
            sum += d_ripple[first / chunk] * std::polar(1.0, -2 * M_PI * clock_offset * middle);
        }
        return sum;
    };
    double clock_offset = near.clock_offset;
    gr_complexd ripple = total_ripple(clock_offset);
    const double limit = sync_geometry::max_clock_offset;
    for (double trial = -limit; find_clock && trial <= limit; trial += drift_step / d_symbols)
        if (const gr_complexd other = total_ripple(trial); std::norm(other) > std::norm(ripple)) {
            ripple = other;
            clock_offset = trial;
        }
    const int sps = d_geometry.sps;
    const double best = d_first + sps * std::arg(ripple) / (2 * M_PI);
    return {near.start + std::remainder(best - near.start, sps), clock_offset};
}

void matched_filter::filter(const sampling& at, symbol_rows& out) const
{
    const int sps = d_geometry.sps;
    for (int first = 0; first < d_symbols; first += symbols_per_tap_set) {
        const int count = std::min(symbols_per_tap_set, d_symbols - first);
        const double position =
            at.start - d_first + 0.5 + sps * (first + at.clock_offset * (first + count / 2.0));
        const int sample = static_cast<int>(position);
        const int phase = static_cast<int>((position - sample) * d_phases + 0.5);
        for (int antenna = 0; antenna < d_geometry.rx; antenna++)
            sample_kernels::weighted_sum(
                &d_rows[antenna][sample / sps], &d_offsets[sample % sps * d_terms],
                &d_taps[phase * d_terms], d_terms, &out[antenna][first], count, d_runs);
    }
}

} // namespace gr::otfs
