// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * The mean power that data adds to a time sample of each delay row, ahead of the window, as
 * [antenna, block, M]. The Doppler transform spreads each cell's power evenly over the N slots.
 */
inline std::vector<float> data_power_by_row(const frame_format& format)
{
    const auto& spec = format.spec();
    const int rows = spec.delay_bins, slots = spec.doppler_bins;
    std::vector<float> power(spec.tx_antennas * spec.blocks * rows);
    for (const int cell : format.data_cells())
        power[cell / (slots * rows) * rows + cell % rows] +=
            spec.data_amplitude[cell] * spec.data_amplitude[cell] / slots;
    return power;
}

} // namespace gr::otfs
