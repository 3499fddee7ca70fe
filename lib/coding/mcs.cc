// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/mcs.h"

#include "common/require.h"

#include <cctype>

namespace gr::otfs
{
namespace
{

constexpr struct {
    const char* name;
    int bits;
} modulations[] = {{"bpsk", 1}, {"qpsk", 2}, {"16qam", 4}, {"64qam", 6}};

constexpr int rate_count = 6;
constexpr struct {
    const char* name;
    int numerator, denominator;
} rates[rate_count] = {{"1/3", 1, 3}, {"1/2", 1, 2}, {"2/3", 2, 3},
                       {"3/4", 3, 4}, {"5/6", 5, 6}, {"uncoded", 1, 1}};

} // namespace

mcs::mcs(int index) : d_index(index)
{
    require(index >= 0 && index < count, "MCS index ", index, " is not from 0 to ", count - 1);
}

mcs mcs::parse(const std::string& name)
{
    std::string plain;
    for (const unsigned char c : name)
        if (!std::isspace(c))
            plain += std::tolower(c);
    int index = 0;
    while (index < count && mcs(index).name() != plain)
        index++;
    require(index < count, "unknown MCS '", name,
            "': join one of bpsk, qpsk, 16qam, 64qam and one of 1/3, 1/2, 2/3, 3/4, 5/6, uncoded, "
            "as in qpsk-1/2");
    return mcs(index);
}

std::string mcs::name() const
{
    return std::string(modulations[d_index / rate_count].name) + "-" +
           rates[d_index % rate_count].name;
}

int mcs::bits_per_symbol() const { return modulations[d_index / rate_count].bits; }
int mcs::rate_numerator() const { return rates[d_index % rate_count].numerator; }
int mcs::rate_denominator() const { return rates[d_index % rate_count].denominator; }

} // namespace gr::otfs
