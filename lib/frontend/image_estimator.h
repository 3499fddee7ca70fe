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
        if (d_symbols > memory_symbols / settled_stride && ++d_frames % settled_stride)
            return;
        gr_complex squares;
        volk_32fc_x2_dot_prod_32fc(&squares, samples, samples, count);
        const float energy = sample_kernels::energy(samples, count);
        const gr_complexd ratio(squares / (energy + silence));
        if (std::abs(ratio) > 2 * largest_image)
            return;
        d_symbols = std::min(d_symbols + symbols, memory_symbols);
        d_estimate += (ratio / 2.0 - d_estimate) * (symbols / d_symbols);
        d_bias += (bias - d_bias) * (symbols / d_symbols);
    }

    //! The estimate, drawn to zero while it is within its error: a sound receiver is left alone.
    gr_complex image() const
    {
        if (d_symbols == 0)
            return 0;
        const double significance = std::norm(d_estimate) / (1 / (2 * d_symbols) + d_bias * d_bias);
        if (!(significance > least_significance))
            return 0;
        return gr_complex(d_estimate * (1 - std::pow(least_significance / significance, 2)));
    }

private:
    // The estimate's own error is then 63 dB down.
    static constexpr double memory_symbols = 1e6;
    // The imbalance changes slowly, so a settled estimate takes one frame in this many.
    static constexpr unsigned settled_stride = 8;
    // No receiver's image is only 12 dB down: that is a click or an interferer.
    static constexpr double largest_image = 0.25;
    // The estimate's power over its variance. A sound receiver passes this one time in 400.
    static constexpr double least_significance = 6;
    static constexpr float silence = 1e-30f;

    gr_complexd d_estimate = 0;
    double d_symbols = 0, d_bias = 0;
    unsigned d_frames = 0;
};

} // namespace gr::otfs
