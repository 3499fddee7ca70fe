// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_code.h"

#include "coding/base_graphs.h"
#include "common/require.h"

#include <algorithm>

namespace gr::otfs
{
namespace
{

constexpr int max_lifting_size = 384;

//! Set i holds (2 i + 1) 2^j. The result is -1 for a size in no set.
int set_index(int size)
{
    if (size < 2 || size > max_lifting_size)
        return -1;
    while (size % 2 == 0)
        size /= 2;
    return size <= 15 ? size / 2 : -1;
}

void add_bits(uint8_t* __restrict sum, const uint8_t* __restrict bits, int count)
{
    for (int k = 0; k < count; k++)
        sum[k] ^= bits[k];
}

void add_shifted(uint8_t* sum, const uint8_t* column, int shift, int size)
{
    add_bits(sum, column + shift, size - shift);
    add_bits(sum + size - shift, column, shift);
}

} // namespace

ldpc_code::ldpc_code(int base_graph, int lifting_size, int rows)
    : d_lifting_size(lifting_size), d_info_columns(base_graph == 1 ? 22 : 10)
{
    require(base_graph == 1 || base_graph == 2, "the base graph is 1 or 2, not ", base_graph);
    const int set = set_index(lifting_size);
    require(set >= 0, lifting_size, " is not a lifting size of TS 38.212 table 5.3.2-1");
    require(rows == 0 || rows >= core_rows, "the code needs ", core_rows, " rows or more");
    for (const auto& entry : base_graph_entries(base_graph)) {
        if (rows && entry.row >= rows)
            break;
        d_rows.resize(entry.row + 1);
        d_rows.back().push_back({entry.column, entry.shifts[set] % lifting_size});
    }
}

int ldpc_code::next_lifting_size(int at_least)
{
    require(at_least <= max_lifting_size, "no lifting size reaches ", at_least);
    while (set_index(at_least) < 0)
        at_least++;
    return at_least;
}

void ldpc_code::encode(uint8_t* word) const
{
    const int size = d_lifting_size;
    std::fill(word + info_bits(), word + length(), 0);

    // In the sum of the core rows, all parity cancels but one shift of the first parity column.
    uint8_t sum[max_lifting_size] = {};
    int unpaired_shift = 0;
    for (int row = 0; row < core_rows; row++)
        for (const auto [column, shift] : d_rows[row]) {
            if (column < d_info_columns)
                add_shifted(sum, word + column * size, shift, size);
            else if (column == d_info_columns)
                unpaired_shift ^= shift;
        }
    add_shifted(word + info_bits(), sum, (size - unpaired_shift) % size, size);

    // Every row but the core's last ends in a new column, which is not shifted.
    for (size_t row = 0; row < d_rows.size(); row++) {
        if (row == core_rows - 1)
            continue;
        const auto& edges = d_rows[row];
        uint8_t* parity = word + edges.back().column * size;
        for (size_t e = 0; e + 1 < edges.size(); e++)
            add_shifted(parity, word + edges[e].column * size, edges[e].shift, size);
    }
}

} // namespace gr::otfs
