// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::otfs
{

//! A stretch of the transmitted frame that the equalizer solves apart from the rest.
struct segment {
    int start, length;
    int keep_from, keep_to;  //!< the samples whose results count; the rest is overlap
    bool cut_head, cut_tail; //!< whether unknown samples lie just beyond that end
};

/*!
 * Split the `unknown` samples in [from, to) into segments that fill vectors of max_lanes well.
 * Known stretches as long as the channel split them exactly. Other cuts overlap by more than that.
 */
std::vector<segment> plan_segments(const std::vector<bool>& unknown, int taps, int from, int to);

//! No segment is longer.
int max_segment_length(int taps);

} // namespace gr::otfs
