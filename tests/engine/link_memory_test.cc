// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/link_memory.h"

#include "coding/frame_header.h"
#include "engine_fixtures.h"

#include <gtest/gtest.h>

namespace gr::otfs
{
namespace
{

//! A transmitter whose channel is one tap.
struct station {
    double carrier_offset_hz;
    uint32_t stream;
    int tap;
};

//! Pass one decoded frame through the memory. Returns the taps that it was told to expect.
std::vector<int> hear(link_memory& memory, const frame_format& format, const station& from,
                      bool contiguous)
{
    frame_job job;
    job.reference.carrier_offset_hz = from.carrier_offset_hz;
    job.reference.contiguous = contiguous;
    memory.prepare(job);
    frame_result result;
    result.crc_ok = result.fast_path = true;
    result.bytes.resize(frame_header::bytes);
    frame_header header;
    header.stream = from.stream;
    header.write(result.bytes.data());
    auto& channel = result.channel;
    channel = {job.reference, 1, 1, format.channel_taps(), 1, {}, 1e-3, 1e-6, 0, 0.01, true};
    channel.taps.resize(channel.tap_count);
    channel.taps[from.tap] = 1;
    memory.record(result);

    std::vector<int> expected;
    for (size_t tap = 0; tap < job.statistics.tap_power.size(); tap++)
        if (job.statistics.tap_power[tap] > 0.2f)
            expected.push_back(tap);
    return expected;
}

TEST(link_memory, keeps_apart_senders_that_take_turns_on_their_own_carriers)
{
    const auto format = known_rows_format();
    link_memory memory(format, {});
    for (int turn = 0; turn < 20; turn++) {
        const station from = turn % 2 ? station{40e3, 1, 4} : station{-25e3, 1, 8};
        const auto expected = hear(memory, *format, from, false);
        if (turn > link_memory::lag) {
            EXPECT_EQ(expected, std::vector{from.tap}) << turn;
        }
    }
}

TEST(link_memory, tells_senders_on_one_carrier_by_their_streams)
{
    const auto format = known_rows_format();
    link_memory memory(format, {});
    for (int burst = 0; burst < 6; burst++)
        for (int frame = 0; frame < 8; frame++) {
            const station from = burst % 2 ? station{0, 1, 4} : station{0, 2, 8};
            const auto expected = hear(memory, *format, from, frame > 0);
            if (frame >= link_memory::lag) {
                EXPECT_EQ(expected, std::vector{from.tap}) << burst;
            } else if (burst >= 2) {
                EXPECT_TRUE(expected.empty()) << burst;
            }
        }
}

} // namespace
} // namespace gr::otfs
