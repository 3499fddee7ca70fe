// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

// The LDPC decoder's inner loops. Every SIMD target gives the same bits.

namespace gr::otfs::ldpc
{

//! An LLR in steps of 1/64. Positive means 0 here, so that a check is the XOR of sign bits.
using soft_bit = int16_t;
constexpr float soft_per_llr = -64;
//! A check can outvote any one received bit, and 30 checks can add up without much saturation.
constexpr soft_bit max_received = 20 * 64, max_message = 24 * 64;
constexpr soft_bit known_zero = 16384;
//! Arrays of one column are padded to a multiple of this.
constexpr int max_lanes = 32;

/*!
 * A column's beliefs lie twice in a row, in the order of the last layer that wrote them. The next
 * layer then finds its own cyclic shift as one unbroken run.
 */
struct edge {
    int column;      //!< where the column starts in `beliefs`
    int update_from; //!< where the run starts, when this edge's layer has its turn
    int check_from;  //!< the same, between iterations
};

struct workspace {
    int size, padded_size, layers;
    const int* degrees; //!< [layers]
    const edge* edges;  //!< layer by layer
    soft_bit* beliefs;
    soft_bit* messages; //!< [edges, padded_size], from checks to bits
    soft_bit* scratch;  //!< [highest degree, padded_size]
};

//! One iteration of layered belief propagation. With `first`, the messages count as zero.
void update_layers(const workspace& work, bool first);
//! Add the stored messages to the beliefs.
void add_messages(const workspace& work);
int count_unsatisfied(const workspace& work);

//! Round and limit LLRs that are positive for 1. A NaN gives 0.
void quantize(const float* llr, int count, soft_bit* soft);

} // namespace gr::otfs::ldpc
