// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>

namespace gr::otfs
{

/*!
 * Every row of the engine is a whole number of these, so no vector loop has a remainder. Wider
 * vectors would mostly hold padding: a channel has some 10 to 25 taps.
 */
constexpr int max_lanes = 8;

constexpr int round_up(int value, int step) { return (value + step - 1) / step * step; }

//! Aligned rows of floats, each with `margin` zeros on both sides that may be read.
class table
{
public:
    table(int rows, int length, int margin = 0)
        : d_rows(rows), d_length(round_up(length, max_lanes)), d_margin(margin),
          d_values(hwy::AllocateAligned<float>(size() + max_lanes))
    {
        clear();
    }

    float* operator[](int row) { return d_values.get() + size_t(row) * stride() + d_margin; }
    const float* operator[](int row) const { return const_cast<table&>(*this)[row]; }
    int rows() const { return d_rows; }
    int length() const { return d_length; }
    int stride() const { return d_length + d_margin; }

    void clear() { std::fill_n(d_values.get(), size(), 0.0f); }
    //! From a table of the same shape.
    void copy(const table& other) { std::copy_n(other.d_values.get(), size(), d_values.get()); }

private:
    size_t size() const { return size_t(d_rows) * stride() + d_margin; }

    int d_rows, d_length, d_margin;
    hwy::AlignedFreeUniquePtr<float[]> d_values;
};

} // namespace gr::otfs
