// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/delegating_receiver.h"

#include "blocks/ports.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::otfs
{
namespace
{

// On a live link, a frame that has waited so long is dropped, which bounds the latency as the JCDE
// receiver's buffer does. At half that age it gets no further pass. A slow link gets more time.
constexpr double least_stale_s = 0.3, least_stale_frames = 16, most_frames = 2048;
// Waiting for a result must soon give way to input that has come meanwhile.
constexpr auto result_wait = std::chrono::milliseconds(2);

double frame_s(const frame_format& format)
{
    return format.frame_length() / format.spec().symbol_rate;
}

} // namespace

delegating_receiver::delegating_receiver(const frame_format::sptr& format, int rx_antennas,
                                         int threads, bool live, detector detect)
    : gr::block("published_receiver", antenna_ports(rx_antennas, "rx_antennas"),
                gr::io_signature::makev(1, 2, {sizeof(float), sizeof(gr_complex)})),
      frame_block(format->received_length(), format->received_length()),
      d_detect(std::move(detect)), d_threads(threads), d_live(live),
      d_stale_s(std::max(least_stale_s, least_stale_frames * frame_s(*format))),
      d_capacity(live ? size_t(std::min(d_stale_s / frame_s(*format), most_frames)) : 4 * threads)
{
    require(threads >= 1, "threads is ", threads, "; it must be at least 1");
    message_port_register_out(pmt::intern("csi"));
    message_port_register_out(pmt::intern("stats"));
}

bool delegating_receiver::start()
{
    end_workers();
    d_slots.clear();
    d_waiting.assign(d_threads, {});
    d_closing = false;
    d_accepted = 0;
    for (int worker = 0; worker < d_threads; worker++)
        d_workers.emplace_back([this, worker] { serve(worker); });
    return frame_block::start();
}

bool delegating_receiver::stop()
{
    end_workers();
    return frame_block::stop();
}

void delegating_receiver::end_workers()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_changed.notify_all();
    for (auto& worker : d_workers)
        worker.join();
    d_workers.clear();
}

void delegating_receiver::process(const frame& in)
{
    const uint64_t number = d_arrived++ + malformed_frames();
    send_finished(false);
    while (!d_live && d_slots.size() >= d_capacity)
        send_finished(true);
    if (d_slots.size() >= d_capacity) {
        d_shed++;
        return;
    }
    const auto next = d_slots.emplace_back(std::make_shared<slot>());
    next->arrival = clock::now();
    next->number = number;
    // In turn, so that what each worker learns from its frames does not depend on the timing.
    next->in.worker = d_accepted++ % d_threads;
    next->in.info = in.info;
    for (size_t port = 0; port < in.ports.size(); port++)
        next->in.samples.insert(next->in.samples.end(), in.items(port), in.items(port) + in.length);
    const std::lock_guard lock(d_mutex);
    d_waiting[next->in.worker].push_back(next);
    d_changed.notify_all();
}

void delegating_receiver::serve(int worker)
{
    bool first = true;
    uint64_t following = UINT64_MAX; // the number of the frame after the last one received
    std::unique_lock lock(d_mutex);
    while (true) {
        d_changed.wait(lock, [&] { return d_closing || !d_waiting[worker].empty(); });
        if (d_closing)
            return;
        const auto work = d_waiting[worker].front();
        d_waiting[worker].pop_front();
        lock.unlock();
        const double age_s = std::chrono::duration<double>(clock::now() - work->arrival).count();
        work->stale = d_live && age_s > d_stale_s;
        if (!work->stale) {
            work->in.first = std::exchange(first, false);
            work->in.follows = work->number == following;
            work->in.time_left_s = d_live ? d_stale_s / 2 - age_s : INFINITY;
            try {
                work->out = d_detect(work->in);
                following = work->number + 1;
            } catch (const std::exception& error) {
                work->out.error = error.what();
            }
        }
        lock.lock();
        work->done = true;
        d_changed.notify_all();
    }
}

void delegating_receiver::send_finished(bool wait)
{
    const auto ready = [this] { return !d_slots.empty() && d_slots.front()->done; };
    std::unique_lock lock(d_mutex);
    if (wait)
        d_changed.wait_for(lock, result_wait, ready);
    for (; ready(); d_slots.pop_front()) {
        lock.unlock();
        send(*d_slots.front());
        lock.lock();
    }
}

void delegating_receiver::send(const slot& finished)
{
    const result& out = finished.out;
    if (finished.stale) {
        d_shed++;
    } else if (!out.stats) {
        const uint64_t count = ++d_failed;
        if ((count & (count - 1)) == 0) // a flood must not fill the log
            d_logger->warn("dropped a frame ({} so far): {}", count, out.error);
    } else {
        d_frames++;
        std::copy(out.llrs.begin(), out.llrs.end(), emit<float>(0, out.llrs.size(), out.llr_info));
        if (connected_outputs(*this) > 1)
            std::copy(out.symbols.begin(), out.symbols.end(),
                      emit(1, out.symbols.size(), out.symbol_info));
        message_port_pub(pmt::intern("csi"), out.csi);
        message_port_pub(pmt::intern("stats"),
                         pmt::dict_add(out.stats, pmt::intern("dropped_frames"),
                                       pmt::from_long(dropped_frames())));
    }
}

} // namespace gr::otfs
