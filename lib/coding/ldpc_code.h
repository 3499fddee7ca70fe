// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::otfs
{

//! A 5G NR LDPC code (3GPP TS 38.212 clause 5.3.2), cut to the first rows of its base graph.
class ldpc_code
{
public:
    //! Check k of the row includes bit (k + shift) mod Z of the column.
    struct edge {
        int column, shift;
    };

    //! The first columns, which are never sent.
    static constexpr int punctured_columns = 2;
    //! The rows that even the highest rate needs.
    static constexpr int core_rows = 4;

    //! \param rows from core_rows up; 0 or more than the graph has means all
    ldpc_code(int base_graph, int lifting_size, int rows = 0);

    //! The least lifting size of table 5.3.2-1 that is `at_least` or more.
    static int next_lifting_size(int at_least);

    int lifting_size() const { return d_lifting_size; }
    int info_columns() const { return d_info_columns; }
    int columns() const { return d_info_columns + static_cast<int>(d_rows.size()); }
    int info_bits() const { return d_info_columns * d_lifting_size; }
    int length() const { return columns() * d_lifting_size; }
    const std::vector<std::vector<edge>>& rows() const { return d_rows; }

    //! Complete a word of length() bits, one to a byte, whose first info_bits() are set.
    void encode(uint8_t* word) const;

private:
    int d_lifting_size, d_info_columns;
    std::vector<std::vector<edge>> d_rows;
};

} // namespace gr::otfs
