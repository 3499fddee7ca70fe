// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/ldpc_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::ldpc::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<soft_bit, max_lanes> d;
constexpr hn::RebindToUnsigned<decltype(d)> du;
using vec = hn::Vec<decltype(d)>;
using magnitude = hn::Vec<decltype(du)>;

/*!
 * The magnitude of the XOR of two bits: min(a, b) - f(|a - b|) + f(a + b). The parabola
 * max(0, reach - x)^2 / 16 stands for f(x) = log(1 + exp(-x)), which makes the difference of the
 * two terms one product. Rounding it down keeps the sign of even the weakest input alive.
 */
HWY_INLINE magnitude box_plus(magnitude a, magnitude b)
{
    const magnitude reach = hn::Set(du, 213), low = hn::Min(a, b), high = hn::Max(a, b);
    const magnitude near = hn::SaturatedSub(hn::Add(reach, low), high);
    const magnitude far = hn::SaturatedSub(hn::SaturatedSub(reach, low), high);
    return hn::Sub(low, hn::MulHigh(hn::ShiftLeft<6>(hn::Sub(near, far)), hn::Add(near, far)));
}

HWY_INLINE magnitude size_of(vec x) { return hn::BitCast(du, hn::Abs(x)); }
HWY_INLINE magnitude capped_size_of(vec x) { return hn::Min(size_of(x), hn::Set(du, max_message)); }

/*!
 * Write both copies of a column's beliefs. The last vector may spill into the second copy, so a
 * column is written from its end to its start.
 */
HWY_INLINE void store_beliefs(vec beliefs, soft_bit* at, int size)
{
    hn::Store(beliefs, d, at);
    hn::StoreU(beliefs, d, at + size);
}

HWY_INLINE int last_vector(int size) { return (size - 1) / hn::Lanes(d) * hn::Lanes(d); }

/*!
 * Turn a layer's messages into those from bits to checks. Scratch row 0 gets the checks' signs,
 * and row e the box-plus of the edges ahead of e.
 */
template <bool First>
HWY_INLINE void sweep_forward(const workspace work, const edge* edges, int degree,
                              soft_bit* messages)
{
    const int lanes = hn::Lanes(d), size = work.size, pitch = work.padded_size;
    soft_bit* signs = work.scratch;
    for (int e = 0; e < degree; e++, messages += pitch) {
        const soft_bit* beliefs = work.beliefs + edges[e].update_from;
        uint16_t* ahead = reinterpret_cast<uint16_t*>(work.scratch) + e * pitch;
        for (int k = 0; k < size; k += lanes) {
            vec in = hn::LoadU(d, beliefs + k);
            if (!First)
                in = hn::SaturatedSub(in, hn::Load(d, messages + k));
            hn::Store(in, d, messages + k);
            hn::Store(e ? hn::Xor(in, hn::Load(d, signs + k)) : in, d, signs + k);
            if (e == 0)
                hn::Store(capped_size_of(in), du, ahead + pitch + k);
            else if (e + 1 < degree)
                hn::Store(box_plus(hn::Load(du, ahead + k), size_of(in)), du, ahead + pitch + k);
        }
    }
}

HWY_INLINE void answer(vec in, vec signs, magnitude strength, soft_bit* message, soft_bit* beliefs,
                       int size)
{
    const vec flip = hn::ShiftRight<15>(hn::Xor(signs, in));
    const vec out = hn::Sub(hn::Xor(hn::BitCast(d, strength), flip), flip);
    hn::Store(out, d, message);
    store_beliefs(hn::SaturatedAdd(in, out), beliefs, size);
}

//! Answer each edge with the box-plus of those ahead of it and those behind it.
HWY_INLINE void sweep_back(const workspace work, const edge* edges, int degree, soft_bit* messages)
{
    const int lanes = hn::Lanes(d), size = work.size, pitch = work.padded_size;
    for (int k = last_vector(size); k >= 0; k -= lanes) {
        const vec signs = hn::Load(d, work.scratch + k);
        const uint16_t* ahead = reinterpret_cast<uint16_t*>(work.scratch) + k;
        soft_bit *message = messages + k, *beliefs = work.beliefs + k;
        int e = degree - 1, at = e * pitch;
        vec in = hn::Load(d, message + at);
        answer(in, signs, hn::Load(du, ahead + at), message + at, beliefs + edges[e].column, size);
        magnitude behind = capped_size_of(in);
        for (e--, at -= pitch; e > 0; e--, at -= pitch) {
            in = hn::Load(d, message + at);
            answer(in, signs, box_plus(hn::Load(du, ahead + at), behind), message + at,
                   beliefs + edges[e].column, size);
            behind = box_plus(behind, size_of(in));
        }
        answer(hn::Load(d, message), signs, behind, message, beliefs + edges[0].column, size);
    }
}

} // namespace

void update_kernel(const workspace& work, bool first)
{
    for (int layer = 0, e = 0; layer < work.layers; e += work.degrees[layer++]) {
        soft_bit* messages = work.messages + e * work.padded_size;
        if (first)
            sweep_forward<true>(work, work.edges + e, work.degrees[layer], messages);
        else
            sweep_forward<false>(work, work.edges + e, work.degrees[layer], messages);
        sweep_back(work, work.edges + e, work.degrees[layer], messages);
    }
}

void add_kernel(const workspace& shared)
{
    const workspace work = shared; // a copy, which no store can alias
    const int lanes = hn::Lanes(d);
    for (int layer = 0, e = 0; layer < work.layers; layer++)
        for (const int end = e + work.degrees[layer]; e < end; e++) {
            const soft_bit* from = work.beliefs + work.edges[e].update_from;
            const soft_bit* messages = work.messages + e * work.padded_size;
            soft_bit* to = work.beliefs + work.edges[e].column;
            for (int k = 0; k < work.size; k += lanes)
                hn::Store(hn::SaturatedAdd(hn::LoadU(d, from + k), hn::Load(d, messages + k)), d,
                          work.scratch + k);
            for (int k = last_vector(work.size); k >= 0; k -= lanes)
                store_beliefs(hn::Load(d, work.scratch + k), to + k, work.size);
        }
}

//! Four vectors share each look-up of an edge. Those past the column's end are read, not counted.
int count_kernel(const workspace& work)
{
    const int lanes = hn::Lanes(d);
    const auto count_negative = [&](vec signs, int first) HWY_ATTR {
        const auto real = hn::FirstN(d, HWY_MIN(HWY_MAX(work.size - first, 0), max_lanes));
        return hn::CountTrue(d, hn::And(hn::Lt(signs, hn::Zero(d)), real));
    };
    int count = 0;
    const edge* edges = work.edges;
    for (int layer = 0; layer < work.layers; edges += work.degrees[layer++])
        for (int k = 0; k < work.size; k += 4 * lanes) {
            vec s0 = hn::Zero(d), s1 = s0, s2 = s0, s3 = s0;
            for (int e = 0; e < work.degrees[layer]; e++) {
                const soft_bit* beliefs = work.beliefs + edges[e].check_from + k;
                s0 = hn::Xor(s0, hn::LoadU(d, beliefs));
                s1 = hn::Xor(s1, hn::LoadU(d, beliefs + lanes));
                s2 = hn::Xor(s2, hn::LoadU(d, beliefs + 2 * lanes));
                s3 = hn::Xor(s3, hn::LoadU(d, beliefs + 3 * lanes));
            }
            count += count_negative(s0, k) + count_negative(s1, k + lanes) +
                     count_negative(s2, k + 2 * lanes) + count_negative(s3, k + 3 * lanes);
        }
    return count;
}

template <class Floats>
HWY_INLINE void quantize_lanes(Floats df, const float* llr, soft_bit* soft)
{
    const hn::Rebind<soft_bit, Floats> narrow;
    auto x = hn::Mul(hn::LoadU(df, llr), hn::Set(df, soft_per_llr));
    x = hn::IfThenZeroElse(hn::IsNaN(x), x);
    x = hn::Clamp(x, hn::Set(df, -max_received), hn::Set(df, max_received));
    // Away from zero by hand: the portable target's NearestInt() breaks ties in another way.
    x = hn::Add(x, hn::CopySign(hn::Set(df, 0.5f), x));
    hn::StoreU(hn::DemoteTo(narrow, hn::ConvertTo(hn::RebindToSigned<Floats>(), x)), narrow, soft);
}

void quantize_kernel(const float* llr, int count, soft_bit* soft)
{
    const hn::ScalableTag<float> df;
    const int lanes = hn::Lanes(df);
    int i = 0;
    for (; i + lanes <= count; i += lanes)
        quantize_lanes(df, llr + i, soft + i);
    for (; i < count; i++)
        quantize_lanes(hn::CappedTag<float, 1>(), llr + i, soft + i);
}

} // namespace gr::otfs::ldpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::ldpc
{

HWY_EXPORT(update_kernel);
HWY_EXPORT(add_kernel);
HWY_EXPORT(count_kernel);
HWY_EXPORT(quantize_kernel);

void update_layers(const workspace& work, bool first)
{
    HWY_DYNAMIC_DISPATCH(update_kernel)(work, first);
}

void add_messages(const workspace& work) { HWY_DYNAMIC_DISPATCH(add_kernel)(work); }

int count_unsatisfied(const workspace& work) { return HWY_DYNAMIC_DISPATCH(count_kernel)(work); }

void quantize(const float* llr, int count, soft_bit* soft)
{
    HWY_DYNAMIC_DISPATCH(quantize_kernel)(llr, count, soft);
}

} // namespace gr::otfs::ldpc
#endif
