// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/sideband_canceller.h"

#include "math/sample_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

// The carrier is filtered out by a triangle that reaches this share of the symbol rate to each
// side. Its phase then follows messages of some 50 symbols, and 2% of the wanted signal goes too.
constexpr double carrier_reach = 1.0 / 48;
// In a window of 256 symbols, the in-phase power of a circular signal over its quadrature power has
// a standard deviation of 18%. The first ratio proves a keyed carrier, and then the second will do.
constexpr float proving_ratio = 2.5f, useful_ratio = 1.3f;
// Most lines have no such sidebands, so until some are proved, few windows are tried.
constexpr int windows_between_trials = 16, memory_windows = 512;
// For this long, a proved carrier is not given up for another line.
constexpr int loyal_windows = 32;

} // namespace

sideband_canceller::sideband_canceller(int bins, int symbol_bins)
    : d_bins(bins), d_reach_bins(std::ceil(carrier_reach * symbol_bins)), d_spectrum(bins),
      d_carrier(bins), d_in_phase(bins), d_carrier_power(bins), d_projection(bins)
{
}

void sideband_canceller::see_line(int64_t window, double bin, double energy)
{
    const bool proved = d_confirmed > window - loyal_windows;
    const bool same = std::abs(bin - d_line_bin) < d_reach_bins;
    if (proved ? !same : window == d_line_seen && energy < d_line_energy)
        return;
    d_line_seen = window;
    d_line_energy = energy;
    d_line_bin = bin;
}

bool sideband_canceller::is_due(int64_t window) const
{
    return d_confirmed > window - memory_windows ||
           (d_line_seen == window && window % windows_between_trials == 0);
}

template <typename Visit>
void sideband_canceller::for_carrier_bins(Visit visit) const
{
    for (int bin = std::ceil(d_line_bin - d_reach_bins); bin < d_line_bin + d_reach_bins; bin++)
        visit((bin + d_bins) % d_bins, float(1 - std::abs(bin - d_line_bin) / d_reach_bins));
}

float sideband_canceller::estimate(const short_time_spectra& spectra,
                                   const short_time_spectrum& window, gr_complex* unwanted)
{
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
    for_carrier_bins([&](int bin, float weight) { d_spectrum[bin] = window.values[bin] * weight; });
    spectra.to_time(d_spectrum.data(), d_carrier.data());
    for (int bin = 0; bin < d_bins; bin++)
        d_spectrum[bin] = window.values[bin] - unwanted[bin];
    for_carrier_bins([&](int bin, float weight) { d_spectrum[bin] *= 1 - weight; });
    spectra.to_time(d_spectrum.data(), d_in_phase.data());

    const float total = sample_kernels::energy(d_in_phase.data(), d_bins);
    constexpr float silence = 1e-30f;
    volk_32fc_magnitude_squared_32f(d_carrier_power.data(), d_carrier.data(), d_bins);
    const float* carrier = reinterpret_cast<const float*>(d_carrier.data());
    const float* rest = reinterpret_cast<const float*>(d_in_phase.data());
    for (int n = 0; n < d_bins; n++)
        d_projection[n] = (rest[2 * n] * carrier[2 * n] + rest[2 * n + 1] * carrier[2 * n + 1]) /
                          (d_carrier_power[n] + silence);
    volk_32fc_32f_multiply_32fc(d_in_phase.data(), d_carrier.data(), d_projection.data(), d_bins);
    const float in_phase = sample_kernels::energy(d_in_phase.data(), d_bins);
    const float quadrature = std::max(total - in_phase, 0.0f);

    if (in_phase > proving_ratio * quadrature)
        d_confirmed = window.index;
    if (!(d_confirmed > window.index - memory_windows && in_phase > useful_ratio * quadrature))
        return 0;
    for_carrier_bins([&](int bin, float) { unwanted[bin] = window.values[bin] - d_spectrum[bin]; });
    return 1 - quadrature / in_phase;
}

} // namespace gr::otfs
