// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/test_packet.h"

#include <algorithm>
#include <utility>

namespace gr::otfs
{
namespace
{

constexpr uint8_t version = 1;
constexpr int head_bytes = 8; // the version, three bytes of seed, four of index
constexpr size_t max_sources = 8;

//! Steele, Lea and Flood's SplitMix64.
uint64_t next_random(uint64_t& state)
{
    uint64_t z = state += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
}

} // namespace

void test_packet::write(uint8_t* data, size_t size) const
{
    const uint64_t head = uint64_t(version) << 56 | uint64_t(seed & 0xffffff) << 32 | index;
    uint64_t state = head ^ uint64_t(size) << 48, word = head;
    for (size_t i = 0; i < size; i++) {
        if (i && i % 8 == 0)
            word = next_random(state);
        data[i] = word >> (56 - i % 8 * 8);
    }
}

double test_packet_checker::tally::error_rate() const
{
    return lost + wrong ? double(lost + wrong) / (packets + lost + wrong) : 0;
}

void test_packet_checker::add(const uint8_t* data, size_t size)
{
    uint64_t head = 0;
    for (size_t i = 0; i < std::min<size_t>(size, head_bytes); i++)
        head = head << 8 | data[i];
    const test_packet heard{uint32_t(head >> 32 & 0xffffff), uint32_t(head)};
    d_expected.resize(size);
    heard.write(d_expected.data(), size);
    if (size < test_packet::min_bytes || !std::equal(data, data + size, d_expected.begin())) {
        d_tally.wrong++;
        d_unplaced++;
        return;
    }
    d_tally.packets++;
    d_tally.bytes += size;

    const auto source = std::find_if(d_awaited.begin(), d_awaited.end(),
                                     [&](const test_packet& p) { return p.seed == heard.seed; });
    const uint64_t unplaced = std::exchange(d_unplaced, 0);
    if (source != d_awaited.end()) {
        // An index that goes back is a restart. A wrong packet is not also a lost one.
        const int32_t skipped = heard.index - source->index;
        d_tally.lost += std::max<int64_t>(skipped - int64_t(unplaced), 0);
        d_awaited.erase(source);
    } else if (d_awaited.size() == max_sources) {
        d_awaited.pop_back();
    }
    d_awaited.insert(d_awaited.begin(), {heard.seed, heard.index + 1});
}

} // namespace gr::otfs
