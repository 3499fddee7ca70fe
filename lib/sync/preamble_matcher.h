// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/geometry.h"
#include "sync/turn_sum.h"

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

    //! Correlate, after removing a further carrier offset. Returns the evidence for a preamble.
    float match(const symbol_rows& y, double cycles = 0);

    struct acquisition {
        double cycles = 0;
        float evidence = 0;
    };
    //! Match at the best of the offsets that the chirp search could have mistaken for zero.
    acquisition acquire(const symbol_rows& y, double removed_cycles);

    //! Over the lags, for the likeliest MCS: sums of terms() squared correlations.
    const float* heights() const { return d_changing ? d_with_slope.data() : steady_heights(); }
    int terms() const { return d_pairs.size() * (d_changing ? 2 : 1); }
    //! How many lags and antennas share their noise: 1 if the samples are white and independent.
    float colour() const { return d_colour; }

    //! The log-likelihood of each MCS, up to a constant.
    std::array<float, mcs::count> mcs_likelihoods(const std::vector<float>& weights) const;
    //! The offset that remains, from the turn of phase between the two chirps.
    frequency_estimate residual(const std::vector<float>& weights) const;
    //! Whether the three parts fit one channel and hold their shares, as only the right offset
    //! allows.
    bool coherent(const std::vector<float>& weights) const;
    //! The power at each lag, on the scale of `y`, down to paths that the strong ones' sidelobes
    //! hide.
    void path_powers(std::vector<float>& powers);

private:
    struct correlations {
        std::vector<gr_complex> first, second; // the chirps, [lag]
        std::vector<gr_complex> field;         // [Walsh index, lag]
    };

    const float* steady_heights() const { return &d_heights[d_best * d_geometry.lags]; }
    void correlate_chirps(const symbol_rows& y, double cycles);

    void measure_colour();
    void add_slope();
    float beside_stronger_chirp() const;
    double turn_by_strength(double& strength) const;

    sync_geometry d_geometry;
    float d_chirp_weight; // falls as Doppler turns the channel between the field and the chirps
    std::vector<symbol_rows> d_preambles; // [MCS][antenna]
    symbol_rows d_scaled;
    std::vector<float> d_power;
    std::vector<correlations> d_pairs; // [rx antenna, tx antenna]
    std::vector<float> d_heights;      // [MCS, lag]
    std::vector<float> d_with_slope;   // [lag]: the best heights, and the change between the chirps
    bool d_changing = false; // the channel fades through the preamble, so that the slope counts
    std::vector<gr_complex> d_residue, d_gains, d_update;
    int d_best = 0;
    float d_colour = 1;
};

} // namespace gr::otfs
