// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include "channel/interpolator.h"
#include "channel/random_source.h"

namespace gr::otfs
{

/*!
 * \brief Gaussian noise of unit power, in a band around zero whose width can change at any time.
 *
 * White noise is made at a rate equal to the width, and interpolated twice: by a long half-band
 * filter, which makes the edges sharp, and then to the sample rate. The spectrum is flat within
 * 0.46 of the width from the centre, and 70 dB down beyond 0.54.
 */
class band_noise
{
public:
    static constexpr int longest_run = 64;

    //! `width` is in cycles a sample. From 1 up the noise is white.
    void generate(gr_complex* out, int count, double width, random_source& random);

private:
    void extend(random_source& random);

    split_samples d_white, d_doubled;
    double d_position = 0; //!< in d_doubled
};

} // namespace gr::otfs
