// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/fragmenter.h"
#include "coding/reassembler.h"

#include <gtest/gtest.h>

#include <random>
#include <set>

using namespace gr::otfs;

namespace
{

using bytes = std::vector<uint8_t>;
using ranges = std::vector<std::pair<uint64_t, uint64_t>>;
constexpr int frame_bytes = 28, room = 20;

std::vector<bytes> frames_of(const std::vector<bytes>& packets, int size = frame_bytes)
{
    fragmenter cutter;
    std::vector<bytes> frames;
    for (const auto& packet : packets)
        for (cutter.begin(packet.data(), packet.size(), size); cutter.pending();) {
            const uint8_t* frame = cutter.next_frame();
            frames.emplace_back(frame, frame + size);
        }
    return frames;
}

std::vector<bytes> random_packets(std::mt19937& random, int count, int longest)
{
    std::vector<bytes> packets(count);
    for (auto& packet : packets) {
        packet.resize(1 + random() % longest);
        std::generate(packet.begin(), packet.end(), std::ref(random));
    }
    return packets;
}

struct receiver {
    reassembler joiner;
    std::vector<bytes> packets;
    std::set<uint64_t> sequences;

    void add(const bytes& frame)
    {
        if (const auto packet = joiner.add(frame.data(), frame.size())) {
            packets.emplace_back(packet->data, packet->data + packet->size);
            sequences.insert(packet->sequence);
        }
    }
};

bytes frame_with(frame_header header)
{
    bytes frame(frame_bytes);
    header.write(frame.data());
    return frame;
}

} // namespace

TEST(frame_header, has_the_layout_in_the_manual)
{
    const bytes frame = frame_with({1, 0xff, 2, 3, 0x10004});
    EXPECT_EQ(bytes(frame.begin(), frame.begin() + 8), bytes({0x3f, 0xe0, 0, 4, 0, 7, 0, 4}));
}

TEST(reassembler, joins_the_longest_packet_from_frames_of_any_size)
{
    for (const int size : {9, 10, 100, 65542, 65543, 70000}) {
        const std::vector<bytes> sent{bytes(65535, 1), bytes(1, 2)};
        receiver rx;
        for (const auto& frame : frames_of(sent, size))
            rx.add(frame);
        EXPECT_EQ(rx.packets, sent);
    }
}

TEST(reassembler, names_exactly_the_packets_that_lost_a_frame)
{
    std::mt19937 random(1);
    for (int trial = 0; trial < 300; trial++) {
        receiver rx;
        uint64_t heard = 0;
        for (const auto& frame : frames_of(random_packets(random, 30, 4 * room)))
            if (random() % 4) {
                rx.add(frame);
                heard = frame_header::read(frame.data()).sequence + 1;
            }
        rx.joiner.finish();
        EXPECT_EQ(rx.joiner.counts().missing + rx.packets.size(), heard);
        for (const auto& [first, last] : rx.joiner.counts().missing_ranges)
            for (uint64_t sequence = first; sequence <= last; sequence++)
                EXPECT_TRUE(rx.sequences.insert(sequence).second);
        EXPECT_EQ(rx.sequences.size(), heard);
    }
}

TEST(reassembler, follows_two_transmitters_frame_by_frame)
{
    std::mt19937 random(2);
    for (int trial = 0; trial < 50; trial++) {
        // Those with one stream number can be told apart only between packets.
        const bool twins = trial % 2;
        auto first = random_packets(random, 40, twins ? room : 4 * room);
        auto second = random_packets(random, 40, twins ? room : 4 * room);
        first[0] = {1};
        second[0] = {uint8_t(twins ? 1 : 2)};
        const std::vector<bytes> frames[] = {frames_of(first), frames_of(second)};
        receiver rx;
        for (size_t sent[2] = {}; sent[0] < frames[0].size() || sent[1] < frames[1].size();)
            if (const int turn = random() % 2; sent[turn] < frames[turn].size())
                rx.add(frames[turn][sent[turn]++]);
        EXPECT_EQ(rx.packets.size(), 80u);
        EXPECT_EQ(rx.joiner.counts().missing, 0u);
    }
}

TEST(reassembler, takes_a_restart_for_no_loss)
{
    const auto frames = frames_of(std::vector<bytes>(5, bytes(30, 1)));
    receiver rx;
    for (int run = 0; run < 20; run++)
        for (size_t i = run == 19 ? 4 : 0; i < frames.size(); i++)
            rx.add(frames[i]);
    EXPECT_EQ(rx.packets.size(), 98u);
    EXPECT_EQ(rx.joiner.counts().missing_ranges, ranges({{0, 1}}));
}

TEST(reassembler, counts_on_where_the_sequence_number_wraps)
{
    constexpr uint32_t period = frame_header::sequence_period;
    receiver rx;
    for (const uint32_t sequence : {period - 3, period - 2, 0u, 1u, 3u})
        rx.add(frame_with({1, 0, sequence, 1, 0}));
    EXPECT_EQ(*rx.sequences.rbegin(), period + 3);
    EXPECT_EQ(rx.joiner.counts().missing - rx.joiner.counts().missed_before_joining, 2u);
}

TEST(reassembler, never_joins_the_fragments_of_different_packets)
{
    const auto first = frames_of({{1}, bytes(30, 1)}), second = frames_of({{1}, bytes(30, 2)});
    receiver rx;
    for (const auto& frame : {first[0], first[1], second[2]})
        rx.add(frame);
    EXPECT_EQ(rx.packets.size(), 1u);
    EXPECT_EQ(rx.joiner.counts().missing_ranges, ranges({{1, 1}}));
}

TEST(reassembler, survives_lying_headers)
{
    std::mt19937 random(3);
    const auto below = [&](uint32_t end) { return uint32_t(random() % end); };
    receiver rx;
    for (int i = 0; i < 100000; i++) {
        bytes frame = frame_with({1, below(12), below(9), below(99), room * below(7)});
        if (i % 2)
            frame[below(8)] = random();
        frame.resize(i % 5 ? frame_bytes : below(40));
        rx.packets.clear();
        rx.add(frame);
        for (const auto& packet : rx.packets)
            ASSERT_LE(packet.size() + frame_header::bytes, frame.size());
    }
    EXPECT_GT(rx.joiner.counts().bad_frames, 0u);
    EXPECT_EQ(rx.joiner.counts().missing_ranges.size(), reassembler::max_ranges);

    const auto sent = random_packets(random, 20, 4 * room);
    rx.packets.clear();
    for (const auto& frame : frames_of(sent))
        rx.add(frame);
    EXPECT_EQ(rx.packets, sent);
}
