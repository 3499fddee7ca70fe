// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "published/sparse_rows.h"

#include <gnuradio/otfs/api.h>

#include <vector>

namespace gr::otfs
{

/*!
 * \brief The LMMSE solution of one banded model, for any number of priors.
 *
 * With b the widest span of columns in a row, a solution costs 1.5 b^2 products for each unknown.
 * This is the Python receivers' kernel: it takes any matrix, in double precision.
 */
class OTFS_API banded_lmmse
{
public:
    using complex = std::complex<double>;
    static constexpr long max_band_values = 1 << 25;

    explicit banded_lmmse(const sparse_rows& model);
    int size() const { return d_size; }

    /*!
     * For independent unknowns of the given `mean` and positive `variance`, and with C the
     * covariance of the samples, gives `matched` = H^H C^-1 (y - H mean) and `gain` =
     * diag(H^H C^-1 H). The posterior mean is `mean + variance * matched`.
     */
    void solve(const complex* mean, const double* variance, complex* matched, double* gain);

private:
    //! The entries of a Hermitian band from the diagonal down.
    complex* column(std::vector<complex>& band, int j) const { return &band[j * (d_width + 1L)]; }
    int below(int j) const { return std::min(d_width, d_size - 1 - j); }
    void factor();
    void substitute(complex* x);
    void invert_in_place();

    int d_size, d_width = 0;
    std::vector<complex> d_gram, d_correlation, d_factor, d_scratch;
};

} // namespace gr::otfs
