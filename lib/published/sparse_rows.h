// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/require.h"

#include <algorithm>
#include <complex>

namespace gr::otfs
{

//! A view of the model `samples = matrix x + noise of unit power`, the matrix in SciPy's CSR form.
struct sparse_rows {
    int rows, columns;
    const int* starts;                   //!< [rows + 1], into `indices` and `values`
    const int* indices;                  //!< each entry's column; none twice in one row
    const std::complex<double>* values;  //!< [entries]
    const std::complex<double>* samples; //!< [rows]

    int entries() const { return starts[rows]; }

    //! \throws std::invalid_argument unless every index lies inside arrays of `size` entries
    void check(long size) const
    {
        require(columns >= 0 && starts[0] == 0 && std::is_sorted(starts, starts + rows + 1) &&
                    entries() <= size &&
                    std::all_of(indices, indices + entries(),
                                [this](int column) { return column >= 0 && column < columns; }),
                "the sparse matrix has an index out of range");
    }
};

} // namespace gr::otfs
