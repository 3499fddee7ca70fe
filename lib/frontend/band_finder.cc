// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/band_finder.h"

#include "frontend/kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

void power_spectrum::wrap()
{
    std::copy_n(data(), margin, data() + bins());
    std::copy_n(data() + bins() - margin, margin, data() - margin);
}

void power_spectrum::smooth(const power_spectrum& other, float scale)
{
    const float* in = other.data();
    float* out = data();
    const float weight = scale / 3;
    for (int bin = 0, count = bins(); bin < count; bin++)
        out[bin] = (in[bin - 1] + in[bin] + in[bin + 1]) * weight;
    wrap();
}

void find_raised_bands(const power_spectrum& spectrum, float threshold, int reach,
                       std::vector<raised_band>& bands)
{
    const int bins = spectrum.bins();
    const float* power = spectrum.data();
    bands.clear();
    // Start outside a band, so that one across the ends of the spectrum stays whole.
    int bin = 0;
    while (bin < bins && power[bin] > threshold)
        bin++;
    while (bin < bins &&
           (bin += frontend_kernels::first_over(power + bin, bins - bin, threshold)) < bins) {
        const int first = bin;
        float rise = 0, fall = 0;
        for (const float* at = power + bin; *at > threshold;) {
            rise = std::max(rise, *at / std::max((at[-reach] + at[-reach - 2]) / 2, 1.0f));
            fall = std::max(fall, *at / std::max((at[reach] + at[reach + 2]) / 2, 1.0f));
            bin++;
            at = power + (bin < bins ? bin : bin - bins);
        }
        bands.push_back({first, bin, std::sqrt(rise) * std::sqrt(fall)});
    }
}

} // namespace gr::otfs
