// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/code_layout.h"

#include "coding/checksum.h"
#include "coding/frame_header.h"

#include <algorithm>
#include <numeric>

namespace gr::otfs
{
namespace
{

int divide_up(int a, int b) { return (a + b - 1) / b; }

//! Where part `index` starts, when `total` is cut into nearly equal `parts`.
int share_start(int total, int parts, int index) { return int64_t(total) * index / parts; }

//! TS 38.212 clause 7.2.2.
int choose_base_graph(int bits, mcs scheme)
{
    const bool low_rate = 3 * scheme.rate_numerator() <= 2 * scheme.rate_denominator();
    return bits <= 292 || (bits <= 3824 && low_rate) ? 2 : 1;
}

//! TS 38.212 clause 5.2.2.
int choose_lifting_size(int base_graph, int bits)
{
    const int columns = base_graph == 1 ? 22
                        : bits > 640    ? 10
                        : bits > 560    ? 9
                        : bits > 192    ? 8
                                        : 6;
    return ldpc_code::next_lifting_size(divide_up(bits, columns));
}

//! A step near the golden section sends any run of symbols evenly over the whole frame.
int interleaver_step(int symbols)
{
    int step = int64_t(symbols) * 382 / 1000;
    while (std::gcd(step, symbols) != 1)
        step++;
    return step;
}

} // namespace

int code_layout::capacity_bytes(int data_symbols, mcs scheme)
{
    return int64_t(data_symbols) * scheme.bits_per_symbol() * scheme.rate_numerator() /
           (8 * scheme.rate_denominator());
}

int code_layout::payload_bytes(int data_symbols, mcs scheme)
{
    const int room = capacity_bytes(data_symbols, scheme) - crc_bytes - frame_header::bytes;
    return std::clamp(room, 0, max_packet_bytes);
}

code_layout::code_layout(int data_symbols, mcs scheme)
    : sources(data_symbols * scheme.bits_per_symbol())
{
    const int bytes = capacity_bytes(data_symbols, scheme), depth = scheme.bits_per_symbol();
    if (!scheme.coded()) {
        word_length = sources.size();
        segments = {{0, bytes}};
        std::iota(sources.begin(), sources.end(), 0);
        return;
    }

    constexpr int max_block_bytes = 1056;
    const int blocks = divide_up(bytes, max_block_bytes);
    const int base_graph = choose_base_graph(8 * bytes, scheme);
    const int size = choose_lifting_size(base_graph, 8 * divide_up(bytes, blocks));
    const int punctured = ldpc_code::punctured_columns * size;
    const int most_parity =
        divide_up(data_symbols, blocks) * depth - bytes / blocks * 8 + punctured;
    code.emplace(base_graph, size, std::max(divide_up(most_parity, size), ldpc_code::core_rows));
    word_length = code->length();

    const int step = interleaver_step(data_symbols);
    label_of_symbol.resize(data_symbols);
    for (int block = 0; block < blocks; block++) {
        const int first_byte = share_start(bytes, blocks, block);
        segments.push_back({first_byte, share_start(bytes, blocks, block + 1) - first_byte});
        const int first = share_start(data_symbols, blocks, block);
        const int end = share_start(data_symbols, blocks, block + 1);
        // Clauses 5.4.2.1 and 5.4.2.2: the information bits take the symbols' safest positions.
        int next = punctured;
        for (int bit = 0; bit < depth; bit++)
            for (int symbol = first; symbol < end; symbol++) {
                if (next == word_length)
                    next = punctured;
                if (next == 8 * segments.back().bytes)
                    next = code->info_bits();
                const int place = int64_t(symbol) * step % data_symbols;
                const int source = block * word_length + next++;
                sources[place * depth + bit] = source;
                label_of_symbol[place] = symbol;
                if (symbol == first || source != runs.back().first_source + runs.back().length)
                    runs.push_back({symbol, source, 0});
                runs.back().length++;
            }
    }
}

} // namespace gr::otfs
