// SPDX-License-Identifier: GPL-3.0-or-later
// Real and complex vectors. Like every -inl.h file, this is compiled once for each SIMD target.
#if defined(OTFS_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_VECTORS_INL
#undef OTFS_VECTORS_INL
#else
#define OTFS_VECTORS_INL
#endif

#include <hwy/highway.h>

#include "engine/table.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using float_tag = hn::CappedTag<float, max_lanes>;
using vec = hn::Vec<float_tag>;
constexpr int vec_size = hn::MaxLanes(float_tag());

HWY_INLINE vec splat(float value) { return hn::Set(float_tag(), value); }
HWY_INLINE vec load(const float* from) { return hn::LoadU(float_tag(), from); }
HWY_INLINE void store(vec value, float* to) { hn::StoreU(value, float_tag(), to); }
HWY_INLINE float sum(vec value) { return hn::GetLane(hn::SumOfLanes(float_tag(), value)); }

struct cvec {
    HWY_INLINE cvec() {}
    HWY_INLINE cvec(vec real, vec imaginary) : re(real), im(imaginary) {}
    // Left to itself, GCC copies a structure of two vectors in pieces of 16 bytes.
    HWY_INLINE cvec(const cvec& other) : re(other.re), im(other.im) {}
    HWY_INLINE cvec& operator=(const cvec& other)
    {
        re = other.re;
        im = other.im;
        return *this;
    }

    vec re, im;
};

HWY_INLINE cvec czero() { return {splat(0), splat(0)}; }
//! The imaginary parts lie `apart` floats after the real ones.
HWY_INLINE cvec load(const float* from, int apart) { return {load(from), load(from + apart)}; }
HWY_INLINE void store(cvec value, float* to, int apart)
{
    store(value.re, to);
    store(value.im, to + apart);
}
HWY_INLINE cvec operator+(cvec a, cvec b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE cvec operator-(cvec a, cvec b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE cvec operator*(cvec a, vec b) { return {a.re * b, a.im * b}; }
HWY_INLINE cvec operator*(cvec a, cvec b)
{
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
//! conj(a) * b
HWY_INLINE cvec conj_times(cvec a, cvec b)
{
    return {hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.im, b.re, a.re * b.im)};
}
HWY_INLINE cvec conj(cvec a) { return {a.re, hn::Neg(a.im)}; }
//! a * b + c
HWY_INLINE cvec mul_add(cvec a, vec b, cvec c)
{
    return {hn::MulAdd(a.re, b, c.re), hn::MulAdd(a.im, b, c.im)};
}
//! The real part of conj(a) * b.
HWY_INLINE vec inner(cvec a, cvec b) { return hn::MulAdd(a.re, b.re, a.im * b.im); }
HWY_INLINE vec norm(cvec a) { return inner(a, a); }

//! A sum of complex products, kept in four parts so that none waits for another.
struct product_sum {
    vec rr, ii, ri, ir;

    HWY_INLINE static product_sum zero() { return {splat(0), splat(0), splat(0), splat(0)}; }
    HWY_INLINE void add(cvec a, cvec b)
    {
        rr = hn::MulAdd(a.re, b.re, rr);
        ii = hn::MulAdd(a.im, b.im, ii);
        ri = hn::MulAdd(a.re, b.im, ri);
        ir = hn::MulAdd(a.im, b.re, ir);
    }
    //! The sum of a * b.
    HWY_INLINE cvec plain() const { return {rr - ii, ri + ir}; }
    //! The sum of conj(a) * b.
    HWY_INLINE cvec conjugated() const { return {rr + ii, ri - ir}; }
};

//! An array of complex vectors, whose single lanes can be set and read.
class cvec_array
{
public:
    explicit cvec_array(int size) : d_floats(1, size * 2 * vec_size) {}
    cvec* data() { return reinterpret_cast<cvec*>(d_floats[0]); }
    float& re(int index, int lane) { return d_floats[0][index * 2 * vec_size + lane]; }
    float& im(int index, int lane) { return (&re(index, lane))[vec_size]; }
    void clear(int size, int first = 0) { std::fill_n(&re(first, 0), size * 2 * vec_size, 0.0f); }

private:
    table d_floats;
};

//! out = a + scale * b, over the first rows of tables that have no margins
inline void add(const table& a, float scale, const table& b, table& out, int rows)
{
    const float *first = a[0], *second = b[0];
    float* const to = out[0];
    for (int i = 0, end = rows * a.length(); i < end; i += vec_size)
        store(hn::MulAdd(load(second + i), splat(scale), load(first + i)), to + i);
}

//! A real matrix with any strides.
struct matrix_view {
    const float* values;
    int rows, columns, row_step, column_step;
    matrix_view transposed() const { return {values, columns, rows, column_step, row_step}; }
};

//! out = m * in, where the rows of `in` and `out` are `width` floats, back to back.
template <int Rows = 8>
void multiply(matrix_view m, const float* in, float* out, int width)
{
    for (; m.rows >= Rows; m.rows -= Rows, m.values += Rows * m.row_step, out += Rows * width)
        for (int x = 0; x < width; x += vec_size) {
            vec total[Rows];
            for (auto& value : total)
                value = splat(0);
            const float *column = m.values, *from = in + x;
            for (int k = 0; k < m.columns; k++, column += m.column_step, from += width)
                for (int row = 0; row < Rows; row++)
                    total[row] =
                        hn::MulAdd(splat(column[row * m.row_step]), load(from), total[row]);
            for (int row = 0; row < Rows; row++)
                store(total[row], out + row * width + x);
        }
    if constexpr (Rows > 1)
        multiply<Rows / 2>(m, in, out, width);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
