// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/path_model.h"

namespace gr::otfs
{

//! A snapshot in `path_model`'s layout, on a grid that is centred on time zero.
struct observation {
    //! A longer snapshot is thinned to this, which bounds the search for paths.
    static constexpr int max_instants = 256;

    path_model::grid grid;
    small_matrix<float> taps;
    std::vector<float> powers; //!< the mean of each tap
    double energy;
    double noise; //!< the least error variance of one value

    //! False for a snapshot that is misshapen, not finite or all zero. `period_s` is a frame's.
    bool load(const channel_snapshot& snapshot, double period_s);
};

//! Whether the numbers are finite, and small enough to compute with.
bool is_plausible(const frame_reference& frame);

//! The mean power of each tap.
void mean_powers(const small_matrix<float>& taps, std::vector<float>& powers);

//! `residual = taps - residual`. Returns its energy.
double subtract_from(const small_matrix<float>& taps, small_matrix<float>& residual);

} // namespace gr::otfs
