// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::otfs
{

/*!
 * Ways to undo slips of the phase by quarter turns, the likeliest first, given each block's noise.
 * Each has a factor for every block. A block that holds a slip is of no use, and gets 0.
 */
std::vector<std::vector<gr_complex>> slip_corrections(const std::vector<float>& block_noise);

} // namespace gr::otfs
