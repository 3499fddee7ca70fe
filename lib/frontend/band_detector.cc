// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/band_detector.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

// Heights are powers over the wanted signal's level. The contrasts were measured on clean signals,
// through still and fast EVA and ETU: a third less than these begins to cut them.

// In the mean of three windows and three bins. A Hann window's main lobe and that mean spread an
// edge over 4 bins.
constexpr float raised_height = 2.5f;
constexpr int reach = 4;
constexpr float new_contrast = 11;
// A band that was cut in the last two windows needs less, and so does any while others keep coming.
constexpr int held_windows = 2;
constexpr float held_contrast = 4, crowded_contrast = 7;
constexpr double crowd = 2.5, crowd_memory_windows = 512;
// A lone window scatters more. A false alarm there costs only time.
constexpr float suspect_contrast = 14;

// In the long mean. One window counts for at most `learnt_height`, so a strong burst does not
// linger.
constexpr float long_memory_windows = 32, learnt_height = 24;
constexpr float lasting_height = 1.8f, lasting_contrast = 2.6f;
constexpr int lasting_reach = 3, windows_between_searches = 4;

// Random data reaches these heights in the two means. Pilots that pass them raise the thresholds.
constexpr float passing_scatter = 3, lasting_scatter = 1.3f;

// A level that changes by these factors between windows shows a burst's start, or a wideband pulse.
constexpr float level_rise = 2, level_upset = 4;
// The mean of three bins may exceed a bin's own by this much. More would only widen each notch.
constexpr float widening = 4;

bool overlap(const raised_band& a, const raised_band& b, int bins)
{
    const auto holds = [bins](const raised_band& band, int bin) {
        return (bin - band.first + bins) % bins < band.end - band.first;
    };
    return holds(a, b.first) || holds(b, a.first);
}

} // namespace

band_detector::band_detector(const frame_format::sptr& format, int bins, int symbol_bins)
    : d_own(format, symbol_bins), d_bins(bins), d_mean(bins), d_smooth(bins), d_long_mean(bins, 1),
      d_scratch(bins), d_learning_rate(bins, 1 / long_memory_windows), d_taken_in(bins, INT64_MIN)
{
    d_own.passing = std::max(d_own.passing / passing_scatter, 1.0f);
    d_own.lasting = std::max(d_own.lasting / lasting_scatter, 1.0f);
}

bool band_detector::suspects(const short_time_spectrum& window)
{
    const float needed = suspect_contrast * d_own.passing;
    d_scratch.smooth(window.power, 1 / window.level);
    find_raised_bands(d_scratch, needed, reach, d_found);
    return std::any_of(d_found.begin(), d_found.end(),
                       [needed](const raised_band& band) { return band.contrast > needed; });
}

bool band_detector::learn(const short_time_spectrum& window)
{
    float* mean = d_long_mean.data();
    const float *power = window.power.data(), *rate = d_learning_rate.data();
    const float scale = 1 / window.level;
    for (int bin = 0, bins = d_bins; bin < bins; bin++) {
        const float height = power[bin] * scale;
        mean[bin] += ((height < learnt_height ? height : learnt_height) - mean[bin]) * rate[bin];
    }
    if (++d_windows_learnt % windows_between_searches == 0) {
        d_long_mean.wrap();
        d_scratch.smooth(d_long_mean);
        find_raised_bands(d_scratch, lasting_height, lasting_reach, d_lasting);
        const auto gentle = [&](const raised_band& band) {
            return band.contrast < lasting_contrast * d_own.lasting;
        };
        d_lasting.erase(std::remove_if(d_lasting.begin(), d_lasting.end(), gentle),
                        d_lasting.end());
    }
    return !d_lasting.empty();
}

//! Returns whether the level is steady.
bool band_detector::average(const neighbourhood& windows)
{
    // Each window counts over its own level, so a pulse in two of them leaves the third its say. As
    // a burst starts, though, a window may hold only the start of a chirp, which is narrow.
    float scales[3], lowest = windows[3]->level, highest = lowest;
    for (int i = 0; i < 3; i++) {
        const float level = windows[i]->level, next = windows[i + 1]->level;
        scales[i] = 1 / (3 * (next > level_rise * level ? next : level));
        lowest = std::min(lowest, level);
        highest = std::max(highest, level);
    }
    // A pulse hides what was being cut, so those bins keep their height until it has passed.
    const bool steady = highest < level_upset * lowest;
    float* mean = d_mean.data();
    if (steady || (!d_taken.empty() && d_taken_in[d_taken[0].first] != windows[0]->index))
        d_taken.clear();
    d_held.clear();
    for (const raised_band& band : d_taken)
        band.for_each_bin(d_bins, [&](int bin) { d_held.push_back(mean[bin]); });

    const float *before = windows[0]->power.data(), *now = windows[1]->power.data(),
                *after = windows[2]->power.data();
    for (int bin = 0, bins = d_bins; bin < bins; bin++)
        mean[bin] = before[bin] * scales[0] + now[bin] * scales[1] + after[bin] * scales[2];
    auto held = d_held.begin();
    for (const raised_band& band : d_taken)
        band.for_each_bin(d_bins, [&](int bin) { mean[bin] = std::max(mean[bin], *held++); });
    d_mean.wrap();
    d_smooth.smooth(d_mean);
    return steady;
}

bool band_detector::accept(const raised_band& band, int64_t window)
{
    const float contrast = band.contrast / d_own.passing;
    bool held = false;
    if (contrast > held_contrast)
        band.for_each_bin(d_bins,
                          [&](int bin) { held |= d_taken_in[bin] >= window - held_windows; });
    if (contrast > crowded_contrast) {
        d_arrivals *= std::exp((d_last_arrival - window) / crowd_memory_windows);
        d_last_arrival = window;
        d_arrivals += contrast > new_contrast && !held;
        if (contrast > new_contrast || d_arrivals > crowd) {
            // The long mean is for what only it can find. A hop would linger there.
            band.for_each_bin(d_bins, [&](int bin) { d_learning_rate[bin] = 0; });
            return true;
        }
    }
    return held || std::any_of(d_lasting.begin(), d_lasting.end(), [&](const raised_band& other) {
               return overlap(band, other, d_bins);
           });
}

const std::vector<raised_band>& band_detector::detect(const neighbourhood& windows)
{
    const int64_t window = windows[1]->index;
    const bool steady = average(windows);
    find_raised_bands(d_smooth, raised_height, reach, d_found);
    d_taken.clear();
    for (const raised_band& band : d_found)
        if (accept(band, window))
            d_taken.push_back(band);
    if (steady)
        learn(*windows[1]);
    for (const raised_band& band : d_taken)
        band.for_each_bin(d_bins, [&](int bin) {
            d_taken_in[bin] = window;
            d_learning_rate[bin] = 1 / long_memory_windows;
        });
    return d_taken;
}

float band_detector::height(int bin) const
{
    return std::min(d_smooth.data()[bin], widening * d_mean.data()[bin]);
}

} // namespace gr::otfs
