// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/channel_snapshot.h"

namespace gr::otfs
{

//! RMS widths about the mean. The delay's includes the pulse, up to half a symbol off the grid.
struct channel_spread {
    explicit channel_spread(const channel_snapshot& channel);
    double delay_s = 0, doppler_hz = 0;
};

} // namespace gr::otfs
