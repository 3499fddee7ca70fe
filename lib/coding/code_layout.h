// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc_code.h"
#include "coding/mcs.h"

#include <optional>

namespace gr::otfs
{

//! Segmentation, rate matching and interleaving: which bit of which code block goes where.
struct code_layout {
    //! A code block's share of the frame's bytes.
    struct segment {
        int first_byte, bytes;
    };

    //! Bits that follow each other in a code word, and give one bit each to successive labels.
    struct run {
        int first_label, first_source, length;
    };

    code_layout(int data_symbols, mcs scheme);

    //! The bytes that a frame carries, its CRC included.
    static int capacity_bytes(int data_symbols, mcs scheme);
    //! The longest packet that one frame holds; 0 if the header and CRC leave no room.
    static int payload_bytes(int data_symbols, mcs scheme);

    std::optional<ldpc_code> code; //!< none for an uncoded frame, whose one word is its bits
    int word_length;
    std::vector<segment> segments;
    //! For each bit sent, in the order of map_bits(), its index in [segments, word_length].
    std::vector<int> sources;
    //! The same for a coded frame, in a form that is quick to encode: the runs build each label
    //! from its highest bit down, and the interleaver then moves whole labels.
    std::vector<run> runs;
    std::vector<int> label_of_symbol;
};

} // namespace gr::otfs
