// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/geometry.h"
#include "sync/phase_difference.h"

#include <array>

namespace gr::otfs
{

/*!
 * \brief Correlates symbol-spaced samples with the preamble of every MCS and antenna.
 *
 * Correlations are divided by the samples' power, so that each has a mean square of 1 in noise.
 * `weights` are over the lags, and say where the paths lie.
 */
class preamble_matcher
{
public:
    preamble_matcher(const frame_format& format, const sync_geometry& geometry);

    //! Correlate, after removing a further carrier offset. Returns the LLR of a preamble.
    float match(const symbol_rows& y, double cycles = 0);

    struct acquisition {
        double cycles = 0;
        float llr = 0;
    };
    //! Match at the best of the offsets that the chirp search could have mistaken for zero.
    acquisition acquire(const symbol_rows& y, double removed_cycles);

    //! Over the lags, for the likeliest MCS: sums of terms() squared correlations.
    const float* powers() const { return d_changing ? d_with_slope.data() : steady_powers(); }
    int terms() const { return d_pairs.size() * (d_changing ? 2 : 1); }
    //! How many lags and antennas share their noise: 1 if the samples are white and independent.
    float noise_colour() const { return d_noise_colour; }

    //! The log-likelihood of each MCS, up to a constant.
    std::array<float, mcs::count> mcs_likelihoods(const std::vector<float>& weights) const;
    //! The offset that remains, from the turn of phase between the two chirps.
    frequency_estimate residual(const std::vector<float>& weights) const;
    //! Whether the three parts fit one channel and hold their shares, as only the right offset
    //! allows.
    bool coherent(const std::vector<float>& weights) const;
    //! The power at each lag, on the scale of `y`, down to paths that the strong ones' sidelobes
    //! hide.
    void path_powers(std::vector<float>& profile);

private:
    struct correlations {
        std::vector<gr_complex> first, second; // the chirps, [lag]
        std::vector<gr_complex> field;         // [Walsh index, lag]
    };

    const float* steady_powers() const { return &d_powers[d_best * d_geometry.lags]; }
    void correlate_chirps(const symbol_rows& y, double cycles);

    void measure_noise_colour();
    void add_slope();
    float power_beside_stronger_chirp() const;
    double offset_from_chirps(double& strength) const;

    sync_geometry d_geometry;
    float d_chirp_weight; // falls as Doppler turns the channel between the field and the chirps
    std::vector<symbol_rows> d_preambles; // [MCS][antenna]
    symbol_rows d_scaled;
    std::vector<float> d_power;
    std::vector<correlations> d_pairs; // [rx antenna, tx antenna]
    std::vector<float> d_powers;       // [MCS, lag]
    std::vector<float> d_with_slope;   // [lag]: the best powers, and the change between the chirps
    bool d_changing = false; // the channel fades through the preamble, so that the slope counts
    std::vector<gr_complex> d_residual, d_gains, d_update;
    int d_best = 0;
    float d_noise_colour = 1;
};

} // namespace gr::otfs
