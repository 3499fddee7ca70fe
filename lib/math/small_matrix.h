// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <algorithm>

namespace gr::otfs
{

//! Row-major, with each row padded by zeros to 64 bytes, so that kernels need no remainder loops.
template <typename T>
class small_matrix
{
public:
    static constexpr int lanes = 64 / sizeof(T);

    // volk::vector's allocator would have these copy and fill one element at a time.
    small_matrix() = default;
    small_matrix(const small_matrix& other) { *this = other; }
    small_matrix& operator=(const small_matrix& other)
    {
        resize(other.d_rows, other.d_columns);
        std::copy_n(other.d_values.data(), d_rows * d_stride, d_values.data());
        return *this;
    }
    void set_zero(int rows, int columns)
    {
        resize(rows, columns);
        std::fill_n(d_values.data(), rows * d_stride, T());
    }
    void set_transpose(const small_matrix& other)
    {
        set_zero(other.columns(), other.rows());
        for (int row = 0; row < d_rows; row++)
            for (int column = 0; column < d_columns; column++)
                (*this)[row][column] = other[column][row];
    }

    int rows() const { return d_rows; }
    int columns() const { return d_columns; }
    int stride() const { return d_stride; }
    T* operator[](int row) { return d_values.data() + row * stride(); }
    const T* operator[](int row) const { return d_values.data() + row * stride(); }

private:
    void resize(int rows, int columns)
    {
        d_rows = rows;
        d_columns = columns;
        d_stride = (columns + lanes - 1) / lanes * lanes;
        if (d_values.size() < size_t(rows * d_stride))
            d_values.resize(rows * d_stride);
    }

    int d_rows = 0, d_columns = 0, d_stride = 0;
    volk::vector<T> d_values;
};

//! `product = a b`. Eigen's kernels are fixed at compile time, and take 2.5 to 4 times as long:
//! see tests/math/small_matrix_benchmark.cc.
void multiply(const small_matrix<float>& a, const small_matrix<float>& b,
              small_matrix<float>& product);

//! In place, from the lower triangle. False, with `a` spoilt, unless it is positive definite.
bool invert_symmetric(small_matrix<double>& a, small_matrix<double>& scratch);

} // namespace gr::otfs
