// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/band_detector.h"
#include "frontend/cut.h"
#include "frontend/sideband_canceller.h"

namespace gr::otfs
{

/*!
 * \brief Turns down the cells of a short-time spectrum where another signal stands over ours.
 *
 * What is cut is turned back into samples and subtracted, so samples far from any cut stay as they
 * were, bit for bit. On a clean band it sleeps, and analyses one window in 32, and any in
 * which the power jumps.
 */
class exciser
{
public:
    //! The hops on either side of the one in hand that must be readable.
    static constexpr int hops_behind = 1, hops_ahead = 3;

    explicit exciser(const frame_format::sptr& format);

    //! Samples that must follow a sample for it to be cleaned.
    static int lookahead(const frame_format& format);
    int hop() const { return d_spectra.bins() / 2; }
    //! The first sample of the next hop. It starts one hop ahead of sample 0.
    int64_t position() const { return d_window * hop(); }

    //! Clean the hop at position(), in place.
    void clean(gr_complex* samples, cut_list& cuts);
    //! The recent power of the noise, as the quietest part of the band shows it.
    float noise_floor() const { return d_noise_floor; }

private:
    const short_time_spectrum& analyse(const gr_complex* samples, int windows_ahead);
    bool suspects_interference(const gr_complex* samples);
    void follow_noise_floor(const short_time_spectrum& window);
    bool estimate_interference(const gr_complex* samples, cut_list& cuts);
    cut turn_down(const short_time_spectrum& window, const raised_band& band);
    cut describe_sidebands(float share) const;
    cut empty_cut() const;

    short_time_spectra d_spectra;
    band_detector d_detector;
    sideband_canceller d_sidebands;
    int64_t d_window = -1, d_awake_until;
    float d_recent_energy = 0, d_noise_floor = INFINITY;
    bool d_jumped = false;
    volk::vector<gr_complex> d_unwanted, d_interference; // of one window: in frequency, and in time
    bool d_has_overlap = false;                          // whether the last window had any
};

} // namespace gr::otfs
