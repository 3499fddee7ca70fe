// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "published/sparse_rows.h"

#include <gnuradio/otfs/api.h>

#include <vector>

namespace gr::otfs
{

/*!
 * \brief The detector of Raviteja, Phan, Hong and Viterbo, "Interference cancellation and
 * iterative detection for orthogonal time frequency space modulation".
 *
 * A sample tells each of its symbols the mean and variance of the others' interference. A symbol
 * answers with its probabilities given all its other samples. Only their first two moments are
 * ever used, so an edge stores those; damping them is the same as damping the probabilities.
 */
class OTFS_API message_passing
{
public:
    using complex = std::complex<float>;

    //! `points` are two opposite points, or a square QAM of at most 64.
    message_passing(const sparse_rows& model, const std::vector<complex>& points);

    //! Give each symbol x the prior exp(2 Re(conj(x) matched) - precision |x|^2).
    void set_priors(const complex* matched, const float* precision);

    /*!
     * Pass messages until every symbol is 99% sure, the share of such symbols has fallen well
     * below its best, or no message moves. Writes each symbol's Gaussian likelihood from the
     * iteration with the best share, and returns the iterations run. `damping` is the weight of a
     * new message.
     */
    int detect(int max_iterations, float damping, complex* estimates, float* variances);

private:
    //! The likelihood exp(2 Re(conj(x) matched) - precision |x|^2) of a symbol x.
    struct look {
        complex matched = 0;
        float precision = 0;
        look operator+(const look& o) const
        {
            return {matched + o.matched, precision + o.precision};
        }
        look operator-(const look& o) const
        {
            return {matched - o.matched, precision - o.precision};
        }
    };
    struct belief {
        complex mean;
        float power, peak; // E|x|^2, and the likeliest point's probability
    };
    struct edge {
        complex gain, mean = 0;
        float power;
        int symbol;
        look to_symbol = {};
    };

    belief denoise(const look& seen) const;
    void update_samples();
    //! Returns the largest squared distance of an edge's mean from its new message.
    float update_symbols(float damping);

    std::vector<int> d_starts;
    std::vector<complex> d_samples;
    std::vector<edge> d_edges;
    std::vector<look> d_totals, d_priors; // the totals leave out the priors
    std::vector<float> d_levels;          // on one axis
    complex d_direction = 0;              // of a pair of points; zero for QAM
};

} // namespace gr::otfs
