// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::otfs
{

//! A modulation and code rate. The index, 6 * modulation + rate, is what the signal field carries.
class mcs
{
public:
    static constexpr int count = 24;

    explicit mcs(int index);
    //! From a name such as "qpsk-1/2" or "16QAM-uncoded", in any letter case.
    static mcs parse(const std::string& name);

    int index() const { return d_index; }
    std::string name() const;
    int bits_per_symbol() const;
    int rate_numerator() const;
    int rate_denominator() const;
    bool coded() const { return rate_numerator() != rate_denominator(); }

private:
    int d_index;
};

} // namespace gr::otfs
