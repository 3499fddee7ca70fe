// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/require.h"

namespace gr::otfs
{

//! Refuses NaN too.
inline void require_range(const char* name, double value, double lowest, double highest)
{
    require(value >= lowest && value <= highest, name, " is ", value, "; it must be from ", lowest,
            " to ", highest);
}

} // namespace gr::otfs
