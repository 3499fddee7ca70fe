// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimators/doppler_basis.h"
#include "engine/slot_layout.h"

namespace gr::otfs
{

//! Samples `first` to `end - 1`, which one FFT of the signal from `start` on gives exactly.
struct window {
    int start, first, end;
};

/*!
 * \brief Windows of a frame over which the channel is nearly still, and the Doppler basis on them.
 *
 * The basis is rotated so that its functions are orthogonal over these windows. Each weight's
 * posterior variance is then nearly a matter of its own. Matrices are row-major.
 */
struct window_plan {
    //! With `pilots_only`, the windows leave out what no known symbol reaches.
    window_plan(const knot_grid& grid, const slot_layout& layout, const doppler_basis& basis,
                int size, int fft_size, bool pilots_only);

    struct span {
        int first, count;                     //!< of its windows
        std::vector<float> rotation;          //!< [size, size]: from rotated weights to the basis's
        std::vector<float> functions, slopes; //!< [count, size]; slopes are for each symbol
        std::vector<float> knot_powers;       //!< [span_knots, size]: the functions' squares
        std::vector<float> energy;            //!< [size]: each function's, over the windows
    };

    std::vector<window> windows; //!< in time order
    std::vector<span> spans;
};

} // namespace gr::otfs
