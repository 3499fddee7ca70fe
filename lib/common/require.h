// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::otfs
{

//! Throw std::invalid_argument (ValueError in Python) with the joined parts unless `ok`.
template <typename... Parts>
void require(bool ok, const Parts&... parts)
{
    if (ok)
        return;
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

} // namespace gr::otfs
