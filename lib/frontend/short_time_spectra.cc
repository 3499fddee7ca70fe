// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/short_time_spectra.h"

#include "frontend/hann.h"
#include "frontend/kernels.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::otfs
{
namespace
{

// Narrow bins make narrow notches, and short windows follow hops. Bins of 5 to 10 kHz suit what
// shares a band: telemetry is some tens of kHz wide, and Bluetooth hops every 625 us.
constexpr double widest_bin_hz = 10e3;
// The fastest ripple that echoes make in the spectrum spans this many bins, or it would have edges.
constexpr double bins_in_ripple = 16;
constexpr int fewest_window_symbols = 128, most_window_symbols = 2048;

// The level comes from groups of bins, so that each has little scatter. They cover this many symbol
// rates, which holds the signal at any carrier offset up to 5/16 of the symbol rate.
constexpr int fewest_groups = 16, most_group_bins = 16;
constexpr double surveyed_symbol_rates = 1 + 2 * 5.0 / 16;
// The group that is exceeded over this share of a symbol rate is ours, even if other signals cover
// half of the band. Groups over `outlier_height` times that one are left out of the mean.
constexpr double low_rank = 5.0 / 8;
constexpr float outlier_height = 5;

constexpr int kept_windows = 4;

} // namespace

int short_time_spectra::window_symbols(const frame_format& format)
{
    const auto& spec = format.spec();
    const double wanted_s = std::max(1 / widest_bin_hz, bins_in_ripple * spec.max_delay_s);
    int symbols = fewest_window_symbols;
    while (symbols < most_window_symbols && symbols < wanted_s * spec.symbol_rate)
        symbols *= 2;
    return symbols;
}

short_time_spectra::short_time_spectra(const frame_format& format)
    : d_symbol_bins(window_symbols(format)),
      d_group_bins(std::min(d_symbol_bins / fewest_groups, most_group_bins)),
      d_taper(d_symbol_bins * format.spec().samples_per_symbol), d_transform(bins(), 1),
      d_recent(kept_windows, short_time_spectrum(bins())), d_windowed(bins()),
      d_groups(int(surveyed_symbol_rates * d_symbol_bins) / d_group_bins)
{
    // Negating every other sample moves the carrier to the middle bin.
    for (int n = 0; n < bins(); n++)
        d_taper[n] = n % 2 ? -hann(n, bins()) : hann(n, bins());
}

const short_time_spectrum& short_time_spectra::analyse(int64_t index, const gr_complex* samples)
{
    short_time_spectrum& result = d_recent[uint64_t(index) % kept_windows];
    if (result.index == index)
        return result;
    result.index = index;
    volk_32fc_32f_multiply_32fc(d_windowed.data(), samples, d_taper.data(), bins());
    d_transform.to_grid(d_windowed.data(), result.values.data());
    volk_32fc_magnitude_squared_32f(result.power.data(), result.values.data(), bins());
    result.power.wrap();
    result.level = signal_level(result);
    return result;
}

void short_time_spectra::to_time(const gr_complex* values, gr_complex* samples) const
{
    d_transform.to_time(values, samples);
    for (int n = 1, count = bins(); n < count; n += 2)
        samples[n] = -samples[n];
}

void short_time_spectra::sum_groups(const short_time_spectrum& spectrum)
{
    const int groups = d_groups.size();
    frontend_kernels::cell_energies(&spectrum.values[(bins() - groups * d_group_bins) / 2],
                                    d_group_bins, d_groups.data(), groups);
}

float short_time_spectra::noise_floor(const short_time_spectrum& spectrum)
{
    // In white noise, the group that is an eighth of the way up holds about 60% of the mean.
    constexpr float mean_over_quantile = 1 / 0.6f;
    sum_groups(spectrum);
    const auto low = d_groups.begin() + d_groups.size() / 8;
    std::nth_element(d_groups.begin(), low, d_groups.end());
    return *low * mean_over_quantile / (d_group_bins * hann_mean_square);
}

float short_time_spectra::signal_level(const short_time_spectrum& spectrum)
{
    sum_groups(spectrum);
    const int in_band = d_symbol_bins / d_group_bins;
    const auto low = d_groups.begin() + int(low_rank * in_band);
    std::nth_element(d_groups.begin(), low, d_groups.end(), std::greater<>());
    // The low group also stands for the signal's weaker ones, which lie among the noise's.
    int count = 1 + in_band / 8;
    float sum = *low * count;
    for (auto group = d_groups.begin(); group != low; ++group) {
        const bool ours = *group < outlier_height * *low;
        sum += ours ? *group : 0;
        count += ours;
    }
    // Beside a strong tone in exact silence, the other bins hold only the transform's rounding.
    constexpr float rounding = 1e-12f, silence = 1e-30f;
    const float strongest = *std::max_element(d_groups.begin(), low);
    return std::max({sum / (count * d_group_bins), rounding * strongest, silence});
}

} // namespace gr::otfs
