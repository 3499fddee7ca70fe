// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/error_counter.h>

#include "blocks/pdu.h"
#include "coding/test_packet.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <chrono>
#include <future>
#include <mutex>

namespace gr::otfs
{
namespace
{

//! A message queue has no bound, so a slow display must not get one message for each packet.
constexpr std::chrono::milliseconds report_interval{100};

class error_counter_impl : public error_counter
{
public:
    error_counter_impl()
        : gr::block("otfs_error_counter", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0))
    {
        message_port_register_in(pdus_port());
        message_port_register_out(d_stats_port);
        set_msg_handler(pdus_port(), [this](const pmt::pmt_t& message) { check(message); });
    }

    uint64_t packets() const override { return counts().packets; }
    uint64_t bytes() const override { return counts().bytes; }
    uint64_t lost_packets() const override { return counts().lost; }
    uint64_t wrong_packets() const override { return counts().wrong; }
    double packet_error_rate() const override { return counts().error_rate(); }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_checker = {};
        d_changed = true;
    }

    bool start() override
    {
        // On a clock of its own, so that the last packets of a burst are reported too.
        d_stopped = {};
        d_reporter = std::async(std::launch::async, [this, stopped = d_stopped.get_future()] {
            while (stopped.wait_for(report_interval) == std::future_status::timeout)
                if (d_changed.exchange(false))
                    report();
        });
        return true;
    }

    bool stop() override
    {
        d_stopped = {};
        d_reporter = {};
        // The scheduler may handle the message that ends the graph ahead of the last PDUs.
        while (const auto message = delete_head_nowait(pdus_port()))
            check(message);
        report();
        return true;
    }

private:
    test_packet_checker::tally counts() const
    {
        const std::lock_guard lock(d_mutex);
        return d_checker.counts();
    }

    void check(const pmt::pmt_t& message)
    {
        const auto packet = pdu_bytes(message);
        const std::lock_guard lock(d_mutex);
        d_checker.add(packet.data, packet.size);
        d_changed = true;
    }

    void report()
    {
        const auto tally = counts();
        auto stats = pmt::make_dict();
        for (const auto& [key, count] : {std::pair("packets", tally.packets),
                                         {"bytes", tally.bytes},
                                         {"lost_packets", tally.lost},
                                         {"wrong_packets", tally.wrong}})
            stats = pmt::dict_add(stats, pmt::mp(key), pmt::from_long(count));
        message_port_pub(d_stats_port, pmt::dict_add(stats, pmt::mp("packet_error_rate"),
                                                     pmt::from_double(tally.error_rate())));
    }

    const pmt::pmt_t d_stats_port = pmt::mp("stats");
    mutable std::mutex d_mutex; // guards the checker
    test_packet_checker d_checker;
    std::atomic<bool> d_changed{false};
    std::future<void> d_reporter; // dropping it waits for its thread
    std::promise<void> d_stopped; // dropping it ends that thread, so it is declared last
};

} // namespace

error_counter::sptr error_counter::make()
{
    return gnuradio::make_block_sptr<error_counter_impl>();
}

} // namespace gr::otfs
