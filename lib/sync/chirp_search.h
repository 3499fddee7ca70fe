// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/front_end.h"
#include "sync/geometry.h"

namespace gr::otfs
{

/*!
 * \brief The first, cheap stage of the search: where, and at what carrier offset, a preamble may
 * be.
 *
 * An offset of f cycles a symbol brings the peak of a rising chirp of L symbols f L symbols early,
 * and that of a falling one as much late. Each correlator's power is divided by its own local mean,
 * so the rate of false candidates does not depend on the level or the noise_colour of the noise.
 */
class chirp_search
{
public:
    struct candidate {
        double start;  //!< the sample at which symbol 0 peaks on a strong path
        double cycles; //!< the carrier offset, in cycles a symbol
    };

    explicit chirp_search(const sync_geometry& geometry);

    //! The symbols that one search reads.
    static int block_symbols(const sync_geometry& geometry);

    //! A search from `first` covers step() samples, and reads from before() ahead of it to after().
    int step() const { return d_step * d_geometry.sps; }
    int before() const { return d_before * d_geometry.sps; }
    int after() const { return (d_symbols - d_before) * d_geometry.sps; }

    /*!
     * Be most sensitive near this carrier offset. A chirp that is f cycles a symbol away from it
     * keeps only 1 - f of its amplitude in the correlator's band. The range stays as it was.
     */
    void centre_on(double cycles);

    //! Candidates in the order of their starts. Valid until the next call.
    const std::vector<candidate>& search(const front_end& input, int64_t first);

private:
    //! Indexed by lag, in half symbols.
    struct correlator {
        volk::vector<gr_complex> response;
        volk::vector<float> power, cluster;
        std::vector<float> group_best; //!< the best cluster in each group of lags

        float best_cluster(int first, int count) const;
    };
    struct peak {
        int lag;
        float sum, product; // of the two chirps' clusters
        int first_chirp;    // 0 rises and 1 falls
    };

    void make_responses();
    void correlate(const gr_complex* samples);
    void add_normalized(correlator& chirp);
    void gather_clusters(correlator& chirp);
    void find_peaks(int first_chirp);
    void add_candidates(const peak& found, double origin);

    sync_geometry d_geometry;
    int d_symbols, d_lags; // of a block
    int d_cluster, d_max_shift, d_before, d_step;
    float d_threshold;
    double d_centre = 0;
    doppler_transform d_forward, d_inverse;
    correlator d_chirps[2];
    volk::vector<gr_complex> d_samples, d_spectrum, d_product, d_output;
    volk::vector<float> d_power;
    std::vector<float> d_group_sums, d_scales, d_overlap;
    std::vector<int> d_cluster_offsets;
    std::vector<float> d_ones;
    std::vector<peak> d_peaks;
    std::vector<candidate> d_candidates;
};

} // namespace gr::otfs
