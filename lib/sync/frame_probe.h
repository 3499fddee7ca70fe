// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/chirp_search.h"
#include "sync/detection.h"
#include "sync/matched_filter.h"
#include "sync/path_profile.h"

namespace gr::otfs
{

//! Filters the input where a frame is thought to be, and measures how well and how it matches.
class frame_probe
{
public:
    frame_probe(const frame_format::sptr& format, const sync_geometry& geometry);

    //! Samples that may be read ahead of a start and behind it, a second look included.
    int before() const { return (d_geometry.lags + d_filter.margin() + 2) * d_geometry.sps; }
    int after() const { return before() + d_geometry.frame * d_geometry.sps; }

    //! Test a candidate on its preamble alone, and find its carrier offset.
    detection check_preamble(const front_end& input, const chirp_search::candidate& candidate);
    //! The LLR of a preamble at a start and a carrier offset that are both given.
    float match_preamble(const front_end& input, const detection& guess);
    //! Test a guess on the whole frame, and improve it. What follows describes this frame.
    detection measure(const front_end& input, const detection& guess);

    /*!
     * Measure a frame that the search found, until the guess is good. If its preamble leaves doubt,
     * try the other carrier offsets that its pilots allow.
     */
    detection resolve_carrier(const front_end& input, const detection& guess, float min_llr);
    double profile_width() const { return d_profile.width(); }
    std::array<float, mcs::count> mcs_likelihoods() const;

    struct window {
        int lag;
        double position; //!< the sample at which it opens
        double moved;    //!< samples by which it had to leave the start asked for
        double power;
    };
    //! Place the taps so that the first path, at `start`, has the precursors ahead of it.
    window place_window(double start);
    //! Write the window's received_length symbols at unit power, with this carrier removed.
    void write(const window& at, double cycles, double phase_rad, int antenna,
               gr_complex* out) const;
    //! Learn the I/Q imbalance from this frame, unless its samples are not circular.
    void learn_image(const front_end& input, mcs scheme);

private:
    void filter_preamble(const front_end& input, double start, double cycles);
    bool off_centre(const detection& result) const;

    sync_geometry d_geometry;
    matched_filter d_filter;
    preamble_matcher d_preamble;
    pilot_matcher d_pilots;
    path_profile d_profile;
    std::vector<image_estimator> d_images;
    double d_own_image = 0; // what the preamble and pilots look like to an image_estimator
    symbol_rows d_symbols;
    std::vector<float> d_weak_paths;
    sampling d_sampling;
    double d_removed_cycles = 0;
};

} // namespace gr::otfs
