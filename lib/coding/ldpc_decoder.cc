// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_decoder.h"

#include <algorithm>
#include <climits>
#include <new>

namespace gr::otfs
{
namespace
{

using layer = std::vector<ldpc_code::edge>;

/*!
 * Iterations without a new low in unsatisfied checks, after which the decoder gives up. This costs
 * about 0.01 dB. A word that stalls with a quarter of its checks unsatisfied hardly ever recovers.
 */
int patience(int unsatisfied, int checks) { return 4 * unsatisfied > checks ? 3 : 10; }

/*!
 * The rows without their columns of fillers. A check with two punctured bits says nothing until
 * one of them is known, so rows with fewer of them go first, the lightest ahead.
 */
std::vector<layer> schedule(const ldpc_code& code, int used_bits)
{
    std::vector<layer> layers;
    for (const auto& row : code.rows()) {
        layers.emplace_back();
        std::copy_if(row.begin(), row.end(), std::back_inserter(layers.back()), [&](auto edge) {
            return edge.column < ldpc_code::punctured_columns ||
                   edge.column * code.lifting_size() < used_bits ||
                   edge.column >= code.info_columns();
        });
    }
    const auto rank = [](const layer& edges) {
        const auto punctured = [](auto edge) { return edge.column < ldpc_code::punctured_columns; };
        return std::pair(std::count_if(edges.begin(), edges.end(), punctured), edges.size());
    };
    std::stable_sort(layers.begin(), layers.end(),
                     [&](const layer& a, const layer& b) { return rank(a) < rank(b); });
    return layers;
}

} // namespace

ldpc_decoder::ldpc_decoder(const ldpc_code& code, int used_bits)
    : d_used_bits(used_bits), d_rotations(code.columns())
{
    const int size = code.lifting_size();
    const int padded_size = (size + ldpc::max_lanes - 1) / ldpc::max_lanes * ldpc::max_lanes;
    d_column_pitch = 2 * padded_size;

    const auto layers = schedule(code, used_bits);
    for (const auto& edges : layers)
        for (const auto [column, shift] : edges)
            d_rotations[column] = shift;
    auto rotations = d_rotations;
    for (const auto& edges : layers) {
        d_degrees.push_back(edges.size());
        for (const auto [column, shift] : edges) {
            const int start = column * d_column_pitch;
            d_edges.push_back({start, start + (shift - rotations[column] + size) % size,
                               start + (shift - d_rotations[column] + size) % size});
            rotations[column] = shift;
        }
    }

    const size_t beliefs = code.columns() * d_column_pitch, messages = d_edges.size() * padded_size;
    const size_t total =
        beliefs + messages + *std::max_element(d_degrees.begin(), d_degrees.end()) * padded_size;
    d_memory = hwy::AllocateAligned<ldpc::soft_bit>(total);
    if (!d_memory)
        throw std::bad_alloc();
    std::fill_n(d_memory.get(), total, 0);
    d_work = {size,
              padded_size,
              static_cast<int>(layers.size()),
              d_degrees.data(),
              d_edges.data(),
              d_memory.get(),
              d_memory.get() + beliefs,
              d_memory.get() + beliefs + messages};
}

const ldpc::soft_bit* ldpc_decoder::column(int index) const
{
    return d_work.beliefs + index * d_column_pitch + d_work.size - d_rotations[index];
}

void ldpc_decoder::load(const ldpc::soft_bit* received)
{
    const int size = d_work.size;
    ldpc::soft_bit* to = d_work.beliefs;
    for (const int rotation : d_rotations) {
        std::copy_n(received + rotation, size - rotation, to);
        std::copy_n(received, size, to + size - rotation);
        std::copy_n(received, rotation, to + 2 * size - rotation);
        received += size;
        to += d_column_pitch;
    }
}

void ldpc_decoder::read(ldpc::soft_bit* beliefs, int count) const
{
    for (int first = 0, index = 0; first < count; first += d_work.size)
        std::copy_n(column(index++), std::min(d_work.size, count - first), beliefs + first);
}

//! Erased bits read as zeros, which satisfy every check.
bool ldpc_decoder::undecided() const
{
    int16_t zeros = 0;
    for (int index = 0; index * d_work.size < d_used_bits; index++) {
        const ldpc::soft_bit* beliefs = column(index);
        for (int k = 0; k < d_work.size; k++)
            zeros += beliefs[k] == 0;
    }
    return zeros > 0;
}

ldpc_decoder::result ldpc_decoder::decode(const ldpc::soft_bit* received, int max_iterations,
                                          bool resume)
{
    load(received);
    d_has_messages = d_has_messages && resume;
    if (d_has_messages)
        ldpc::add_messages(d_work);
    result outcome;
    if (max_iterations <= 0)
        outcome.unsatisfied_checks = ldpc::count_unsatisfied(d_work);
    int fewest = INT_MAX, give_up_at = 1;
    while (outcome.iterations < std::min(max_iterations, give_up_at) && !outcome.solved) {
        ldpc::update_layers(d_work, !d_has_messages);
        d_has_messages = true;
        outcome.iterations++;
        outcome.unsatisfied_checks = ldpc::count_unsatisfied(d_work);
        outcome.solved = outcome.unsatisfied_checks == 0 && !undecided();
        if (outcome.unsatisfied_checks < fewest) {
            fewest = outcome.unsatisfied_checks;
            give_up_at = outcome.iterations + patience(fewest, d_work.layers * d_work.size);
        }
    }
    return outcome;
}

} // namespace gr::otfs
