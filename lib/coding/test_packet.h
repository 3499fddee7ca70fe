// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::otfs
{

//! A packet whose every byte follows from its first few, so that any machine can check it.
struct test_packet {
    static constexpr int min_bytes = 12;

    uint32_t seed = 0, index = 0;

    void write(uint8_t* data, size_t size) const;
};

//! Counts the test packets that arrive, those that are skipped, and those that are wrong.
class test_packet_checker
{
public:
    struct tally {
        uint64_t packets = 0, bytes = 0, lost = 0, wrong = 0;
        double error_rate() const;
    };

    void add(const uint8_t* data, size_t size);
    const tally& counts() const { return d_tally; }

private:
    std::vector<test_packet> d_awaited; // for each seed lately heard, the last heard first
    std::vector<uint8_t> d_expected;
    uint64_t d_unplaced = 0; // wrong packets since the last good one
    tally d_tally;
};

} // namespace gr::otfs
