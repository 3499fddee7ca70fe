// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/own_peaks.h"
#include "frontend/short_time_spectra.h"

#include <array>

namespace gr::otfs
{

/*!
 * \brief Decides which bands of a short-time spectrum hold another signal.
 *
 * A band is taken if its edges are steep in the mean of three windows, which catches a burst or a
 * hop at once. It is also taken if they are a little steep in the mean of many windows, which
 * catches a weak signal that stays.
 */
class band_detector
{
public:
    //! The window in hand is the second.
    using neighbourhood = std::array<const short_time_spectrum*, 4>;

    band_detector(const frame_format::sptr& format, int bins, int symbol_bins);

    //! From a lone window: whether its neighbours are worth analysing.
    bool suspects(const short_time_spectrum& window);
    //! Add a window to the long mean. Returns whether that shows a band.
    bool learn(const short_time_spectrum& window);
    //! The bands to cut from the window in hand.
    const std::vector<raised_band>& detect(const neighbourhood& windows);
    //! After detect(): a bin's power over the wanted signal's.
    float height(int bin) const;

private:
    bool average(const neighbourhood& windows);
    bool accept(const raised_band& band, int64_t window);

    own_spectral_peaks d_own;
    int d_bins;
    power_spectrum d_mean, d_smooth; // of three windows; and of three bins too
    power_spectrum d_long_mean, d_scratch;
    std::vector<float> d_learning_rate;
    std::vector<raised_band> d_found, d_taken, d_lasting;
    std::vector<int64_t> d_taken_in; // for each bin, the last window
    std::vector<float> d_held;
    int64_t d_windows_learnt = 0, d_last_arrival = -1;
    double d_arrivals = 0;
};

} // namespace gr::otfs
