// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk.h>

#include "math/sample_kernels.h"

#include <algorithm>

namespace gr::otfs
{

/*!
 * \brief The blind estimate of `a` in `x = s + a conj(s)`, one receiver's I/Q imbalance.
 *
 * A circular signal has E[s^2] = 0, so E[x^2] / E[|x|^2] = 2a / (1 + |a|^2).
 */
class image_estimator
{
public:
    /*!
     * Learn from samples that hold `symbols` independent values. Known symbols that are not quite
     * circular may pass for an image as large as `bias`.
     */
    void update(const gr_complex* samples, int count, int symbols, double bias)
    {
        constexpr double memory_symbols = 1e6;
        if (d_symbols > memory_symbols / 8 && ++d_frames % 8) // the imbalance changes slowly
            return;
        gr_complex squares;
        volk_32fc_x2_dot_prod_32fc(&squares, samples, samples, count);
        const float energy = sample_kernels::energy(samples, count);
        const gr_complexd ratio(squares / (energy + 1e-30f));
        if (std::abs(ratio) > 0.5) // a click or an interferer: no receiver is this far out
            return;
        d_symbols = std::min(d_symbols + symbols, memory_symbols);
        d_estimate += (ratio / 2.0 - d_estimate) * (symbols / d_symbols);
        d_bias += (bias - d_bias) * (symbols / d_symbols);
    }

    //! The estimate, drawn to zero while it is within its error: a sound receiver is left alone.
    gr_complex image() const
    {
        const double significance =
            std::norm(d_estimate) / (1 / (2 * d_symbols + 1e-9) + d_bias * d_bias);
        return significance > 6 ? gr_complex(d_estimate * (1 - 36 / (significance * significance)))
                                : 0;
    }

private:
    gr_complexd d_estimate = 0;
    double d_symbols = 0, d_bias = 0;
    unsigned d_frames = 0;
};

} // namespace gr::otfs
