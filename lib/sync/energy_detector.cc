// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/energy_detector.h"

namespace gr::otfs
{
namespace
{

//! Noise's power over this many symbols has a standard deviation of 9%, so a step of 1.6 times is
//! over five of them. A burst makes such a step from an Es/N0 of 1 dB.
constexpr int cell_symbols = 64;
constexpr double onset_ratio = 1.6;
//! A pulse's tails, ahead of a strong burst, are under this share of its power.
constexpr double tail_share = 0.03;

//! A burst may have ended if the power behind it is under this share of its own, as it is from an
//! Es/N0 of 4 dB. A fade passes for that in a third of all frames, and costs a preamble's check.
constexpr double gap_power_share = 0.6;
//! A level that is not under the last frame's is noise only after this many frames' worth of
//! search, since it might be a stream whose preamble was missed.
constexpr int frames_to_prove_noise = 4;

//! The Es/N0 that must not pass for noise: -5 dB, the capacity limit of bpsk-1/3.
constexpr double weakest_snr = 0.316;
constexpr double miss_deviations = 3; // even such a frame is missed only once in 700
//! The noise is measured over a frame, or over this many symbols, which gives its power to 1.4%.
constexpr int max_noise_symbols = 2560;
//! A stream of frames that was taken for noise is searched again after this many frames.
constexpr int trusted_frames = 16;
//! The noise's density is that of the emptiest of these parts of the band, so that neither an
//! interferer in the band nor a neighbour beside it counts.
constexpr int sub_bands = 4;
constexpr int max_spectrum_symbols = 1024; // gives each part's density to 8%

int spectrum_length(const sync_geometry& geometry)
{
    int symbols = max_spectrum_symbols;
    while (symbols > geometry.frame)
        symbols /= 2;
    return symbols * geometry.sps;
}

} // namespace

energy_detector::energy_detector(const sync_geometry& geometry)
    : d_geometry(geometry), d_cell(cell_symbols * geometry.sps),
      d_hop(geometry.frame * geometry.sps / hops_in_frame),
      d_noise_span(std::min(geometry.frame, max_noise_symbols) * geometry.sps),
      d_windowed(spectrum_length(geometry)), d_spectrum(d_windowed.size()),
      d_transform(d_windowed.size(), 1)
{
    // Hann's window, at unit power.
    for (size_t n = 0; n < d_windowed.size(); n++)
        d_taper.push_back((1 - std::cos(2 * M_PI * n / d_windowed.size())) / std::sqrt(1.5));
}

double energy_detector::power(const front_end& input, int64_t first, int count) const
{
    double energy = 0;
    for (int antenna = 0; antenna < d_geometry.rx; antenna++)
        energy += sample_kernels::energy(input.at(antenna, first), count);
    return energy / (count * d_geometry.rx);
}

energy_detector::level energy_detector::measure(const front_end& input, int64_t first,
                                                int count) const
{
    double sum = 0;
    for (int antenna = 0; antenna < d_geometry.rx; antenna++)
        sum +=
            sample_kernels::real_dot(input.at(antenna, first), input.at(antenna, first - 1), count);
    return {power(input, first, count), sum / (count * d_geometry.rx)};
}

void energy_detector::frame_found(int64_t end, double power)
{
    d_empty_from = d_frame_end = end;
    d_frame_power = power;
    d_empty_frames = d_hops = 0; // the noise level hides no frames, so it is trusted for longer
}

int64_t energy_detector::needs(int64_t searched) const
{
    return std::max(searched, d_frame_end) +
           (d_geometry.frame + d_geometry.spread) * d_geometry.sps;
}

bool energy_detector::in_gap(const front_end& input, int64_t searched) const
{
    return searched >= d_frame_end ||
           power(input, d_frame_end, d_cell) < gap_power_share * d_frame_power;
}

//! The likeliest sample at which Gaussian samples change from one power to the other.
int64_t energy_detector::change_point(const front_end& input, int64_t first, int64_t end,
                                      double before, double after) const
{
    before = std::max(before, tail_share * after);
    const double even_odds =
        d_geometry.rx * std::log(after / before) * before * after / (after - before);
    int64_t best = first;
    double sum = 0, least = 0;
    for (int64_t n = first; n < end; n++) {
        for (int antenna = 0; antenna < d_geometry.rx; antenna++)
            sum += std::norm(*input.at(antenna, n));
        sum -= even_odds;
        if (sum < least) {
            least = sum;
            best = n + 1;
        }
    }
    return best;
}

std::optional<double> energy_detector::find_onset(const front_end& input, int64_t searched) const
{
    const int64_t first = std::max(searched, d_frame_end), end = needs(searched);
    double total = power(input, first, d_cell);

    for (int cells = 1; first + (cells + 1) * d_cell <= end; cells++) {
        const int64_t at = first + cells * d_cell, next = std::min(at + d_cell, end - d_cell);
        const double before = total / cells, here = power(input, at, d_cell);
        // The step may lie late in this cell, or have been too small a part of the last.
        if (here > onset_ratio * before)
            return change_point(input, at - d_cell, next + d_cell, before,
                                std::max(here, power(input, next, d_cell)));
        total += here;
    }
    return std::nullopt;
}

//! The noise's power within one symbol rate, on the antenna that has the least.
double energy_detector::in_band_noise(const front_end& input, int64_t first)
{
    const int size = d_windowed.size(), width = size / d_geometry.sps / sub_bands;
    float least = INFINITY;
    for (int antenna = 0; antenna < d_geometry.rx; antenna++) {
        const gr_complex* samples = input.at(antenna, first);
        for (int n = 0; n < size; n++)
            d_windowed[n] = samples[n] * d_taper[n];
        d_transform.to_grid(d_windowed.data(), d_spectrum.data());
        for (int band = -sub_bands / 2; band < sub_bands / 2; band++)
            least = std::min(
                least, sample_kernels::energy(&d_spectrum[(band * width + size) % size], width));
    }
    return least / (width * d_geometry.sps);
}

void energy_detector::no_frame_until(const front_end& input, int64_t end)
{
    if (end - d_empty_from < d_geometry.frame * d_geometry.sps)
        return;
    d_empty_from = end;
    d_empty_frames = std::min(d_empty_frames + 1, frames_to_prove_noise);
    const level measured = measure(input, end - d_noise_span, d_noise_span);
    if (d_empty_frames < frames_to_prove_noise && measured.power > gap_power_share * d_frame_power)
        return;
    d_noise = measured;
    d_hops = 0;
    // Antennas add up, so the weakest frame is that much weaker on each. It fills the window but
    // for a hop. Beside a strong neighbour the deviation outweighs it, and nothing is skipped.
    const double weakest_rise = weakest_snr / d_geometry.rx * (hops_in_frame - 1) / hops_in_frame *
                                in_band_noise(input, end - d_noise_span);
    const double deviation =
        d_noise.power *
        std::sqrt((1.0 / (hops_in_frame * d_hop) + 1.0 / d_noise_span) / d_geometry.rx);
    d_tolerance = weakest_rise - miss_deviations * deviation;
}

std::optional<int64_t> energy_detector::skip_noise(const front_end& input, int64_t searched)
{
    if (d_tolerance < 0 || d_hops >= trusted_frames * hops_in_frame)
        return std::nullopt;
    const int64_t first = std::max(searched, d_frame_end);
    std::rotate(d_window.begin(), d_window.begin() + 1, d_window.end());
    for (int index = first == d_next_window ? hops_in_frame - 1 : 0; index < hops_in_frame; index++)
        d_window[index] = measure(input, first + index * d_hop, d_hop);
    d_next_window = first + d_hop;
    level mean;
    for (const level& part : d_window) {
        mean.power += part.power / hops_in_frame;
        mean.correlation += part.correlation / hops_in_frame;
    }
    if (std::abs(mean.power - d_noise.power) > d_tolerance ||
        std::abs(mean.correlation - d_noise.correlation) > d_tolerance)
        return std::nullopt;
    d_hops++;
    return d_empty_from = first + d_hop;
}

} // namespace gr::otfs
