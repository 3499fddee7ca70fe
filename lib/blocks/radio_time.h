// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <cmath>
#include <optional>

namespace gr::otfs
{

inline const pmt::pmt_t& tx_time_key()
{
    static const pmt::pmt_t key = pmt::intern("tx_time");
    return key;
}

//! An instant on a radio's clock, in UHD's two parts: one double resolves only 0.2 us of Unix time.
struct radio_time {
    uint64_t whole_s = 0;
    double fraction_s = 0;

    //! From UHD's tuple, a pair of the same, or a number of seconds. Empty for anything else.
    static std::optional<radio_time> parse(const pmt::pmt_t& value)
    {
        if (pmt::is_tuple(value) && pmt::length(value) == 2)
            return sum(pmt::tuple_ref(value, 0), pmt::tuple_ref(value, 1));
        if (value->is_pair())
            return sum(pmt::car(value), pmt::cdr(value));
        return sum(value, pmt::from_double(0));
    }

    //! `seconds` later, or earlier if negative; never before zero.
    radio_time plus(double seconds) const
    {
        const double carry = std::floor(fraction_s + seconds);
        if (carry < -double(whole_s))
            return {};
        return {whole_s + int64_t(carry), fraction_s + seconds - carry};
    }

    pmt::pmt_t to_pmt() const
    {
        return pmt::make_tuple(pmt::from_uint64(whole_s), pmt::from_double(fraction_s));
    }

private:
    static double seconds_in(const pmt::pmt_t& value)
    {
        if (pmt::is_uint64(value))
            return pmt::to_uint64(value);
        return pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value) : NAN;
    }

    static std::optional<radio_time> sum(const pmt::pmt_t& first, const pmt::pmt_t& second)
    {
        constexpr double limit_s = 1e15; // doubles still count whole seconds exactly
        const double a = seconds_in(first), b = seconds_in(second);
        if (!(a >= 0 && b >= 0 && a + b < limit_s))
            return std::nullopt;
        return radio_time().plus(a).plus(b);
    }
};

} // namespace gr::otfs
