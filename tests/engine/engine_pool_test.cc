// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/engine_pool.h"

#include "engine_fixtures.h"

#include <gtest/gtest.h>

namespace gr::otfs
{
namespace
{

TEST(engine_pool, results_do_not_depend_on_the_threads)
{
    const auto format = small_format();
    std::vector<std::vector<uint8_t>> sent(24);
    const auto run = [&](int threads) {
        engine_pool pool(format, {1, 4}, threads);
        std::vector<frame_result> results;
        for (size_t index = 0; index < sent.size(); index++) {
            if (pool.full())
                results.push_back(pool.take().result);
            // Hard frames among easy ones make the threads finish out of order.
            pool.next_job() =
                two_path_frame(format, index, index % 7 == 3 ? 0.9f : 0.2f, sent[index]);
            pool.submit();
            while (pool.ready())
                results.push_back(pool.take().result);
        }
        while (pool.pending())
            results.push_back(pool.take().result);
        return results;
    };
    const auto alone = run(1), together = run(3);
    ASSERT_EQ(together.size(), sent.size());
    for (size_t index = 0; index < sent.size(); index++) {
        EXPECT_EQ(alone[index].llrs, together[index].llrs) << index;
        if (index % 7 != 3) {
            EXPECT_EQ(together[index].bytes, sent[index]) << index;
        }
    }
}

TEST(engine_pool, closes_with_frames_pending)
{
    const auto format = small_format();
    std::vector<uint8_t> bytes;
    engine_pool pool(format, {}, 2);
    for (int index = 0; !pool.full(); index++) {
        pool.next_job() = two_path_frame(format, index, 1, bytes);
        pool.submit();
    }
    EXPECT_EQ(pool.pending(), link_memory::lag);
}

} // namespace
} // namespace gr::otfs
