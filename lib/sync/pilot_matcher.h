// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/geometry.h"
#include "sync/phase_difference.h"

namespace gr::otfs
{

/*!
 * \brief Correlates a frame's body with its pilots, whatever their pattern.
 *
 * The pilots are cut into segments over which the channel is nearly constant. Data that share a
 * segment count as noise. Correlations have a mean square of 1 in noise.
 */
class pilot_matcher
{
public:
    pilot_matcher(const frame_format::sptr& format, const sync_geometry& geometry);

    /*!
     * Whether the pilots match themselves at one delay only. Those that repeat from slot to slot or
     * within one still give the carrier offset, but cannot show where a frame or a path lies.
     */
    bool distinct() const { return d_distinct; }
    //! The pilots' energy on each antenna, in symbols.
    float energy() const { return d_energy; }

    //! Offsets this far apart turn the segments alike. It is 0 if the segments give no offset.
    double ambiguity() const { return d_pairs.empty() ? 0 : 1 / d_distance; }

    //! Correlate. Returns the LLR of a frame, or 0 unless the pilots are distinct.
    float match(const symbol_rows& y, float noise_colour);
    //! Over the lags: squared correlations summed over terms() segments and antenna pairs.
    const float* powers() const { return d_powers.data(); }
    int terms() const { return d_segments.size() * d_geometry.rx * d_geometry.tx; }

    /*!
     * Improve on the preamble's estimate of the remaining offset, so that it is the middle of the
     * frame's Doppler spectrum. The variance includes what fading adds. `prior_variance` is that of
     * the offset already removed.
     */
    frequency_estimate refine(const frequency_estimate& from_preamble, double prior_variance,
                              const std::vector<float>& weights) const;

private:
    struct segment {
        int start, length;  // in the body
        symbol_rows pilots; // for each transmit antenna, of unit energy
        double middle() const { return start + length / 2.0; }
    };

    void cut(const symbol_rows& bodies);
    void choose_pairs();
    bool tapered(const frame_format& format) const;
    bool matches_once(const frame_format& format, const std::vector<gr_complex>& body) const;

    sync_geometry d_geometry;
    std::vector<segment> d_segments;
    std::vector<int> d_pairs; // segments that the next one follows at about d_distance
    double d_distance = 0;
    float d_energy = 0;
    bool d_distinct = false;
    std::vector<gr_complex> d_correlations; // [segment, rx antenna, tx antenna, lag]
    std::vector<float> d_powers;
};

} // namespace gr::otfs
