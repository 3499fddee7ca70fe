// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/channel_spec.h>

namespace gr::otfs
{

struct drawn_ray {
    double doppler_hz;
    std::vector<std::complex<double>> gains; //!< for each antenna pair
    std::complex<double> phasor = 1;         //!< what they are turned by at time zero
};

struct drawn_tap {
    double delay_s;
    std::vector<drawn_ray> rays;
};

//! The rays that a profile or a list of paths, and a seed, stand for. A train's are those at its
//! start.
std::vector<drawn_tap> draw_rays(const channel_spec& spec);

} // namespace gr::otfs
