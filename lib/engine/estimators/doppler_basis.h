// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/knot_grid.h"

#include <vector>

namespace gr::otfs
{

//! Where entry (row, column <= row) of a triangular or symmetric matrix is stored.
constexpr int packed(int row, int column = 0) { return row * (row + 1) / 2 + column; }

/*!
 * \brief The prolate sequences of one Doppler band, on the knots of a span, strongest first.
 *
 * They are scaled so that independent weights of unit variance give a tap of unit power whose
 * spectrum is flat over the band.
 */
struct doppler_basis {
    doppler_basis(const knot_grid& grid, double shift);

    //! How many functions leave out no more than this share of a tap's power.
    int needed(float share) const;

    double max_shift; //!< in cycles a symbol
    int size;
    std::vector<float> remainder; //!< [size]: the power left out by functions 0 to q
    std::vector<float> functions; //!< [size, span_knots]
    std::vector<float> products;  //!< [packed(size), span_knots]: each pair of functions
};

//! The half widths that a Doppler band may have, over the format's: down to a still channel.
constexpr double doppler_widths[] = {1.5, 1.2, 1.0, 0.8, 0.65, 0.5, 0.35, 0.2, 0.08, 0.02};
//! A basis for each of doppler_widths.
std::vector<doppler_basis> doppler_bases(const knot_grid& grid);

struct doppler_band {
    //! Indices of doppler_widths.
    static constexpr int widest = 0, wide = 1, nominal = 2, nearly_still = 8;

    int width_index = nominal;
    float centre = 0; //!< in cycles a symbol
};

} // namespace gr::otfs
