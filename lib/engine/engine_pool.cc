// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/engine_pool.h"

#include "common/cpu_time.h"
#include "common/require.h"

namespace gr::otfs
{
engine_pool::engine_pool(const frame_format::sptr& format, const engine_options& options,
                         int threads)
    : d_memory(format, options)
{
    require(threads >= 1 && threads <= max_threads, "threads is ", threads,
            "; it must be from 1 to ", max_threads);
    for (int i = 0; i < threads; i++)
        d_engines.push_back(std::make_unique<engine>(format, options));
    if (threads > 1)
        for (const auto& worker : d_engines)
            d_threads.emplace_back(&engine_pool::serve, this, std::ref(*worker));
}

engine_pool::~engine_pool()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_closing = true;
    }
    d_work_waits.notify_all();
    for (auto& thread : d_threads)
        thread.join();
}

void engine_pool::run(engine& worker, slot& work)
{
    work.cpu_s = 0;
    const cpu_timer timer(&work.cpu_s);
    worker.receive(work.job, work.result);
}

void engine_pool::submit()
{
    const size_t index = d_submitted % d_slots.size();
    d_memory.prepare(d_slots[index].job);
    if (d_threads.empty())
        run(*d_engines[0], d_slots[index]);
    {
        const std::scoped_lock lock(d_mutex);
        d_done[index] = d_threads.empty();
        d_submitted++;
    }
    d_work_waits.notify_one();
}

void engine_pool::serve(engine& worker)
{
    std::unique_lock lock(d_mutex);
    for (;;) {
        d_work_waits.wait(lock, [this] { return d_closing || d_started < d_submitted; });
        if (d_closing)
            return;
        const size_t index = d_started++ % d_slots.size();
        lock.unlock();
        run(worker, d_slots[index]);
        lock.lock();
        d_done[index] = true;
        d_work_done.notify_one();
    }
}

bool engine_pool::ready()
{
    const std::scoped_lock lock(d_mutex);
    return pending() && d_done[d_taken % d_slots.size()];
}

const engine_pool::slot& engine_pool::take()
{
    const size_t index = d_taken++ % d_slots.size();
    {
        std::unique_lock lock(d_mutex);
        d_work_done.wait(lock, [&] { return d_done[index]; });
    }
    d_memory.record(d_slots[index].result);
    return d_slots[index];
}

} // namespace gr::otfs
