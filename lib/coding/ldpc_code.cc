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

//! Bits are added in whole chunks, since a loop over the odd ones costs as much as the rest.
constexpr int chunk = 32;

//! A column twice in a row, so that any cyclic shift of it is one run.
struct doubled_column {
    uint8_t bits[2 * max_lifting_size];

    void assign(const uint8_t* column, int size)
    {
        std::copy_n(column, size, bits);
        std::copy_n(column, size, bits + size);
        std::fill(bits + 2 * size, bits + std::min(2 * size + chunk, 2 * max_lifting_size), 0);
    }

    void add_to(uint8_t* __restrict sum, int shift, int size) const
    {
        const uint8_t* __restrict run = bits + shift;
        for (const uint8_t* end = run + size; run < end; run += chunk, sum += chunk)
            for (int k = 0; k < chunk; k++)
                sum[k] ^= run[k];
    }
};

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
    doubled_column known[22 + core_rows]; // no later column is in more than one row
    for (int column = 0; column < d_info_columns; column++)
        known[column].assign(word + column * size, size);
    const auto set_parity = [&](int column, const uint8_t* bits) {
        std::copy_n(bits, size, word + column * size);
        if (column < d_info_columns + core_rows)
            known[column].assign(bits, size);
    };

    // In the sum of the core rows, all parity cancels but one shift of the first parity column.
    uint8_t core[core_rows][max_lifting_size] = {}, sum[max_lifting_size];
    int unpaired_shift = 0;
    for (int row = 0; row < core_rows; row++)
        for (const auto [column, shift] : d_rows[row]) {
            if (column < d_info_columns)
                known[column].add_to(core[row], shift, size);
            else if (column == d_info_columns)
                unpaired_shift ^= shift;
        }
    for (int k = 0; k < size; k++)
        sum[k] = core[0][k] ^ core[1][k] ^ core[2][k] ^ core[3][k];
    std::rotate(sum, sum + size - unpaired_shift, sum + size);
    set_parity(d_info_columns, sum);

    // Every row but the core's last ends in a new column, which is not shifted.
    for (size_t row = 0; row < d_rows.size(); row++) {
        if (row == core_rows - 1)
            continue;
        const bool in_core = row < core_rows;
        uint8_t* parity = in_core ? core[row] : sum;
        std::fill_n(sum, max_lifting_size, 0);
        const auto& edges = d_rows[row];
        for (size_t e = 0; e + 1 < edges.size(); e++)
            if (!in_core || edges[e].column >= d_info_columns)
                known[edges[e].column].add_to(parity, edges[e].shift, size);
        set_parity(edges.back().column, parity);
    }
}

} // namespace gr::otfs
