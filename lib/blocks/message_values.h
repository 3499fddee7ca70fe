// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the blocks that gather messages share: they take dictionaries and PDUs alike.

#include <pmt/pmt.h>

#include <cmath>
#include <string_view>

namespace gr::otfs
{

struct message_parts {
    pmt::pmt_t dictionary;
    std::string_view payload; //!< empty unless it is a PDU; valid while the message is
};

inline message_parts split_message(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return {message, {}};
    size_t size = 0;
    const uint8_t* bytes = pmt::u8vector_elements(pmt::cdr(message), size);
    return {pmt::car(message), {reinterpret_cast<const char*>(bytes), size}};
}

//! NaN for anything but a boolean or a real number.
inline double number_or_nan(const pmt::pmt_t& value)
{
    if (pmt::is_bool(value))
        return pmt::to_bool(value);
    if (pmt::is_uint64(value))
        return pmt::to_uint64(value);
    return pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value) : NAN;
}

inline std::vector<pmt::pmt_t> intern_all(const std::vector<std::string>& names)
{
    std::vector<pmt::pmt_t> symbols;
    for (const auto& name : names)
        symbols.push_back(pmt::intern(name));
    return symbols;
}

} // namespace gr::otfs
