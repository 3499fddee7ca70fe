// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::otfs
{

struct base_graph_entry {
    uint8_t row, column;
    uint16_t shifts[8]; //!< by set index
};

//! Base graph 1 or 2 of 3GPP TS 38.212 tables 5.3.2-2 and 5.3.2-3, sorted by row, then column.
const std::vector<base_graph_entry>& base_graph_entries(int base_graph);

} // namespace gr::otfs
