// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interpolator.h"

#include <gnuradio/fft/window.h>

#include <cmath>

namespace gr::otfs
{

const interpolator& interpolator::instance()
{
    static const interpolator shared;
    return shared;
}

interpolator::interpolator() : d_table((phases + 1) * length)
{
    const auto window = fft::window::kaiser(phases * length + 1, 7.8);
    for (int phase = 0; phase <= phases; phase++)
        for (int tap = 0; tap < length; tap++) {
            const int offset = (tap - behind) * phases - phase;
            const double angle = M_PI * offset / phases;
            // Exact at whole samples, where the channel must not filter at all.
            d_table[phase * length + tap] =
                offset % phases == 0 ? offset == 0
                                     : std::sin(angle) / angle * window[offset + ahead * phases];
        }
}

} // namespace gr::otfs
