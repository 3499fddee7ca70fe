// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc_code.h"
#include "coding/ldpc_kernels.h"

#include <hwy/aligned_allocator.h>

namespace gr::otfs
{

//! Layered belief propagation on one code block.
class ldpc_decoder
{
public:
    struct result {
        int iterations = 0;
        int unsatisfied_checks = 0;
        bool solved = false; //!< every check holds, and no information bit is undecided
    };

    //! Information bits from `used_bits` on are fillers, to be received as ldpc::known_zero.
    ldpc_decoder(const ldpc_code& code, int used_bits);

    /*!
     * Iterate on a word of code.length() until it is solved or stalls. With `resume`, start from
     * the check messages that the last call left.
     */
    result decode(const ldpc::soft_bit* received, int max_iterations, bool resume);

    //! The beliefs about the first `count` bits of the word.
    void read(ldpc::soft_bit* beliefs, int count) const;

private:
    const ldpc::soft_bit* column(int index) const;
    void load(const ldpc::soft_bit* received);
    bool undecided() const;

    int d_used_bits, d_column_pitch;
    bool d_has_messages = false;
    std::vector<int> d_degrees;
    std::vector<int> d_rotations; // of each column, between iterations
    std::vector<ldpc::edge> d_edges;
    hwy::AlignedFreeUniquePtr<ldpc::soft_bit[]> d_memory;
    ldpc::workspace d_work;
};

} // namespace gr::otfs
