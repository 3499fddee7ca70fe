// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(OTFS_LANE_FFT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_LANE_FFT_INL
#undef OTFS_LANE_FFT_INL
#else
#define OTFS_LANE_FFT_INL
#endif

#include "engine/vectors-inl.h"

#include <cmath>
#include <complex>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::HWY_NAMESPACE
{

/*!
 * \brief FFTs of as many sequences at once as a vector has lanes, for fast convolution.
 *
 * The bins come out in a scrambled order, which inverse() expects. With no shuffling of lanes or
 * bins this is twice as fast as FFTW: see lane_fft_benchmark.cc. Neither
 * direction scales, so a round trip multiplies by size().
 */
class lane_fft
{
public:
    //! The size is the least of the form 8 * 2^a * 3^b that is `at_least` or more.
    explicit lane_fft(int at_least) : d_size(round_up(at_least, last_radix))
    {
        while (!plan())
            d_size += last_radix;
    }

    int size() const { return d_size; }
    void forward(cvec* values) const { run<false>(values, 0, d_size); }
    void inverse(cvec* values) const { run<true>(values, 0, d_size); }

private:
    static constexpr int last_radix = 8;
    static constexpr int cached_size =
        384; // of a part that stays in a 32 kB cache, with its twiddles

    //! Splits each run of radix * stride values into `radix` runs of `stride`.
    struct stage {
        int radix, stride;
        std::vector<std::complex<float>> twiddles; // [stride, radix - 1]
    };

    bool plan()
    {
        d_stages.clear();
        int length = d_size;
        for (const int radix : {4, 3, 2})
            for (; length / last_radix % radix == 0; length /= radix) {
                stage& s = d_stages.emplace_back(stage{radix, length / radix, {}});
                for (int j = 0; j < s.stride; j++)
                    for (int k = 1; k < radix; k++)
                        s.twiddles.emplace_back(std::polar(1.0, -2 * M_PI * j * k / length));
            }
        return length == last_radix;
    }

    //! A quarter turn: times -j going forward, and times j going back.
    template <bool Inverse>
    static HWY_INLINE cvec add_turned(cvec a, cvec b)
    {
        return Inverse ? cvec{a.re - b.im, a.im + b.re} : cvec{a.re + b.im, a.im - b.re};
    }

    template <int Radix, bool Inverse>
    static HWY_INLINE void butterfly(cvec* v)
    {
        if constexpr (Radix == 2) {
            const cvec difference = v[0] - v[1];
            v[0] = v[0] + v[1];
            v[1] = difference;
        } else if constexpr (Radix == 3) {
            const cvec pair = v[1] + v[2], across = (v[1] - v[2]) * splat(std::sqrt(0.75f));
            const cvec middle = mul_add(pair, splat(-0.5f), v[0]);
            v[0] = v[0] + pair;
            v[1] = add_turned<Inverse>(middle, across);
            v[2] = add_turned<!Inverse>(middle, across);
        } else if constexpr (Radix == 4) {
            const cvec a = v[0] + v[2], b = v[0] - v[2], c = v[1] + v[3], d = v[1] - v[3];
            v[0] = a + c;
            v[1] = add_turned<Inverse>(b, d);
            v[2] = a - c;
            v[3] = add_turned<!Inverse>(b, d);
        } else {
            cvec even[] = {v[0], v[2], v[4], v[6]}, odd[] = {v[1], v[3], v[5], v[7]};
            butterfly<4, Inverse>(even);
            butterfly<4, Inverse>(odd);
            const vec root_half = splat(std::sqrt(0.5f));
            const cvec first = add_turned<Inverse>(odd[1], odd[1]) * root_half;
            const cvec third = add_turned<Inverse>(odd[3], odd[3]) * root_half;
            v[0] = even[0] + odd[0];
            v[4] = even[0] - odd[0];
            v[1] = even[1] + first;
            v[5] = even[1] - first;
            v[2] = add_turned<Inverse>(even[2], odd[2]);
            v[6] = add_turned<!Inverse>(even[2], odd[2]);
            v[3] = add_turned<Inverse>(even[3], third);
            v[7] = add_turned<!Inverse>(even[3], third);
        }
    }

    template <int Radix, bool Inverse>
    static void sweep(const stage& s, cvec* values, int count)
    {
        const int stride = s.stride;
        const std::complex<float>* const twiddles = s.twiddles.data();
        for (cvec *run = values, *end = values + count; run < end; run += Radix * stride) {
            const std::complex<float>* w = twiddles;
            for (cvec* x = run; x < run + stride; x++, w += Radix - 1) {
                cvec v[Radix];
                v[0] = x[0];
                HWY_UNROLL(4)
                for (int k = 1; k < Radix; k++)
                    v[k] = Inverse ? conj_times(broadcast(w[k - 1]), x[k * stride]) : x[k * stride];
                butterfly<Radix, Inverse>(v);
                x[0] = v[0];
                HWY_UNROLL(4)
                for (int k = 1; k < Radix; k++)
                    x[k * stride] = Inverse ? v[k] : broadcast(w[k - 1]) * v[k];
            }
        }
    }

    static HWY_INLINE cvec broadcast(const std::complex<float>& value)
    {
        return {splat(value.real()), splat(value.imag())};
    }

    //! Stages from `index` on, over `count` values. Going back, they run in reverse.
    template <bool Inverse>
    void run(cvec* values, size_t index, int count) const
    {
        if (index == d_stages.size()) {
            for (cvec* x = values; x < values + count; x += last_radix)
                butterfly<last_radix, Inverse>(x);
            return;
        }
        const stage& s = d_stages[index];
        const auto own = s.radix == 4   ? sweep<4, Inverse>
                         : s.radix == 3 ? sweep<3, Inverse>
                                        : sweep<2, Inverse>;
        if (!Inverse)
            own(s, values, count);
        const int part = count > cached_size ? s.stride : count;
        for (int first = 0; first < count; first += part)
            run<Inverse>(values + first, index + 1, part);
        if (Inverse)
            own(s, values, count);
    }

    int d_size;
    std::vector<stage> d_stages;
};

//! Swap the rows and columns of a square of vec_size vectors.
template <typename Vec>
HWY_INLINE void transpose([[maybe_unused]] Vec* v)
{
#if HWY_TARGET != HWY_SCALAR
    const hn::DFromV<Vec> d;
    HWY_UNROLL(2)
    for (Vec* r = v; r < v + vec_size; r += 4) {
        const Vec a = hn::InterleaveLower(d, r[0], r[2]), b = hn::InterleaveUpper(d, r[0], r[2]);
        const Vec c = hn::InterleaveLower(d, r[1], r[3]), e = hn::InterleaveUpper(d, r[1], r[3]);
        r[0] = hn::InterleaveLower(d, a, c);
        r[1] = hn::InterleaveUpper(d, a, c);
        r[2] = hn::InterleaveLower(d, b, e);
        r[3] = hn::InterleaveUpper(d, b, e);
    }
    if constexpr (vec_size == 8) {
        HWY_UNROLL(4)
        for (int i = 0; i < 4; i++) {
            const Vec lower = hn::ConcatLowerLower(d, v[i + 4], v[i]);
            v[i + 4] = hn::ConcatUpperUpper(d, v[i + 4], v[i]);
            v[i] = lower;
        }
    }
#endif
}

/*!
 * Lane i of out[n * step] becomes row[starts[i] + n]. `count` is a multiple of vec_size. To fill
 * the real or the imaginary parts of complex vectors, `step` is 2, or -2 to reverse them.
 */
inline void to_lanes(const float* row, const int* starts, int count, vec* out, int step)
{
    for (int n = 0; n < count; n += vec_size, out += vec_size * step) {
        vec v[vec_size];
        HWY_UNROLL(8)
        for (int i = 0; i < vec_size; i++)
            v[i] = load(row + starts[i] + n);
        transpose(v);
        HWY_UNROLL(8)
        for (int i = 0; i < vec_size; i++)
            out[i * step] = v[i];
    }
}

//! The reverse of to_lanes().
inline void from_lanes(const vec* in, int step, int count, const int* starts, float* row)
{
    for (int n = 0; n < count; n += vec_size, in += vec_size * step) {
        vec v[vec_size];
        HWY_UNROLL(8)
        for (int i = 0; i < vec_size; i++)
            v[i] = in[i * step];
        transpose(v);
        HWY_UNROLL(8)
        for (int i = 0; i < vec_size; i++)
            store(v[i], row + starts[i] + n);
    }
}

//! For complex rows, whose imaginary parts lie `apart` floats behind the real ones.
inline void to_lanes(const float* row, int apart, const int* starts, int count, cvec* out,
                     int direction = 1)
{
    to_lanes(row, starts, count, &out->re, 2 * direction);
    to_lanes(row + apart, starts, count, &out->im, 2 * direction);
}

inline void from_lanes(const cvec* in, int count, const int* starts, float* row, int apart,
                       int direction = 1)
{
    from_lanes(&in->re, 2 * direction, count, starts, row);
    from_lanes(&in->im, 2 * direction, count, starts, row + apart);
}

} // namespace gr::otfs::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
