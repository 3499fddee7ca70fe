// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/short_time_spectra.h"

namespace gr::otfs
{

/*!
 * \brief Turns down the wide sidebands of a carrier that is keyed on and off, as ADS-B's is.
 *
 * The carrier is a line that the exciser finds, but its sidebands may lie level with the wanted
 * signal across the whole band. They are in phase with the carrier, though, while the wanted signal
 * has half of its power in quadrature. So the quadrature part is kept whole, and it also gives the
 * power that the in-phase part should have.
 */
class sideband_canceller
{
public:
    sideband_canceller(int bins, int symbol_bins);

    //! Tell of a narrow line that was cut from this window.
    void see_line(int64_t window, double bin, double energy);
    //! Whether estimate() is worth its cost in this window.
    bool is_due(int64_t window) const;
    /*!
     * `unwanted` is what is being cut from the window so far. If there are sidebands, the carrier
     * is added to it, and the result is the share of the in-phase part to cut. Otherwise it is 0.
     */
    float estimate(const short_time_spectra& spectra, const short_time_spectrum& window,
                   gr_complex* unwanted);

    //! After estimate(): the windowed samples that are in phase with the carrier.
    const gr_complex* in_phase() const { return d_in_phase.data(); }
    double carrier_bin() const { return d_line_bin; }

private:
    template <typename Visit>
    void for_carrier_bins(Visit visit) const;

    int d_bins, d_reach_bins;
    double d_line_bin = 0, d_line_energy = 0;
    int64_t d_line_seen = INT64_MIN, d_confirmed = INT64_MIN;
    volk::vector<gr_complex> d_spectrum, d_carrier, d_in_phase;
    volk::vector<float> d_carrier_power, d_projection;
};

} // namespace gr::otfs
