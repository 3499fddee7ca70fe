// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"
#include "engine/link_memory.h"

#include <array>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::otfs
{

//! Engines on threads of their own, or one on the caller's. Frames come out as they went in.
class engine_pool
{
public:
    static constexpr int max_threads = link_memory::lag;

    struct slot {
        frame_job job;
        frame_result result;
        double cpu_s = 0;
    };

    engine_pool(const frame_format::sptr& format, const engine_options& options, int threads);
    ~engine_pool();

    //! Frames submitted and not yet taken.
    int pending() const { return d_submitted - d_taken; }
    bool full() const { return pending() == link_memory::lag; }
    //! The job to fill and submit(), unless full().
    frame_job& next_job() { return d_slots[d_submitted % d_slots.size()].job; }
    void submit();

    //! Whether take() would return at once.
    bool ready();
    //! The oldest pending frame, once it is done. It lasts until next_job() is filled.
    const slot& take();

private:
    void run(engine& worker, slot& work);
    void serve(engine& worker);

    link_memory d_memory;
    std::vector<std::unique_ptr<engine>> d_engines;
    std::array<slot, link_memory::lag> d_slots;
    std::array<bool, link_memory::lag> d_done{};
    uint64_t d_submitted = 0, d_started = 0, d_taken = 0;
    bool d_closing = false;
    std::mutex d_mutex;
    std::condition_variable d_work_waits, d_work_done;
    std::vector<std::thread> d_threads;
};

} // namespace gr::otfs
