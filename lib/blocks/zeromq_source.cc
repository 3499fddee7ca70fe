// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/zeromq_ports.h"
#include "blocks/zeromq_socket.h"
#include "common/require.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

namespace gr::otfs
{
namespace
{

class zeromq_source_impl : public zeromq_source
{
public:
    zeromq_source_impl(const std::string& address, int antennas, int sample_bytes)
        : gr::sync_block("otfs_zeromq_source", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(antennas, antennas, sample_bytes)),
          d_bytes(sample_bytes), d_stride(antennas * sample_bytes)
    {
        d_socket.emplace(ZMQ_PULL, address, queue_messages);
        zmq_msg_init(&d_message);
        for (int port = 0; port < antennas; port++)
            set_min_output_buffer(port, buffer_items);
    }

    ~zeromq_source_impl() override { zmq_msg_close(&d_message); }

    void set_gather_s(double seconds) override { d_gather = span_of(seconds); }

    std::string take_copy(bool more) override
    {
        const std::lock_guard lock(d_copy_mutex);
        d_copying = more;
        return std::exchange(d_copy, {});
    }

    void end() override
    {
        auto never = steady::time_point::max();
        d_deadline.compare_exchange_strong(never, steady::now() + span_of(drain_s));
    }

    void close() override
    {
        end();
        const std::lock_guard lock(d_mutex);
        d_socket.reset();
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        std::this_thread::sleep_until(d_next_batch);
        // The scheduler puts a source that gives nothing to sleep for 250 ms, so this one waits.
        while (d_socket && steady::now() < d_deadline.load()) {
            if (const int count = take(room, outputs)) {
                // A queue of short messages fills during a pause, and then holds the sender up.
                if (count < room && 2 * std::exchange(d_messages, 0) < queue_messages)
                    d_next_batch = steady::now() + d_gather.load();
                return count;
            }
            const bool ending = d_deadline.load() != steady::time_point::max();
            if (!d_socket->wait_for(ZMQ_POLLIN, ending ? 1 : socket_poll_ms) && ending)
                break;
            boost::this_thread::interruption_point();
        }
        return WORK_DONE;
    }

private:
    static constexpr int queue_messages = 100, buffer_items = 1 << 18;
    static constexpr size_t max_copy_bytes = 1 << 24;
    static constexpr double drain_s = 1; // a sender that never pauses must not put off the end

    //! Up to `room` samples, of those that have arrived.
    int take(int room, gr_vector_void_star& outputs)
    {
        int done = 0;
        const auto give = [&](const char* from, int count) {
            for (size_t port = 0; port < outputs.size(); port++)
                copy_samples(from + port * d_bytes, d_stride,
                             static_cast<char*>(outputs[port]) + done * d_bytes, d_bytes, d_bytes,
                             count);
            done += count;
            const std::lock_guard lock(d_copy_mutex);
            if (d_copying && d_copy.size() < max_copy_bytes)
                d_copy.append(from, count * d_stride);
        };
        while (done < room) {
            if (d_used == zmq_msg_size(&d_message)) {
                const bool came = zmq_msg_recv(&d_message, d_socket->get(), ZMQ_DONTWAIT) >= 0;
                d_used = came ? 0 : zmq_msg_size(&d_message);
                if (!came)
                    break;
                d_messages++;
            }
            const char* from = static_cast<const char*>(zmq_msg_data(&d_message)) + d_used;
            const size_t left = zmq_msg_size(&d_message) - d_used;
            if (d_split.empty() && left >= d_stride) {
                const int count = std::min<size_t>(room - done, left / d_stride);
                give(from, count);
                d_used += count * d_stride;
                continue;
            }
            const size_t part = std::min(left, d_stride - d_split.size());
            d_split.append(from, part);
            d_used += part;
            if (d_split.size() == d_stride) {
                give(d_split.data(), 1);
                d_split.clear();
            }
        }
        return done;
    }

    const size_t d_bytes, d_stride;
    std::atomic<steady::duration> d_gather{steady::duration::zero()};
    std::mutex d_copy_mutex;
    std::string d_copy;
    bool d_copying = false;
    std::mutex d_mutex; // guards the socket
    std::optional<zeromq_socket> d_socket;
    zmq_msg_t d_message;
    size_t d_used = 0;   // of d_message's bytes
    std::string d_split; // the start of a sample that the next message completes
    int d_messages = 0;  // since the queue was last empty
    steady::time_point d_next_batch;
    std::atomic<steady::time_point> d_deadline{steady::time_point::max()};
};

} // namespace

std::shared_ptr<zeromq_source> zeromq_source::make(const std::string& address, int antennas,
                                                   int sample_bytes)
{
    require(antennas > 0 && sample_bytes > 0, "a ZeroMQ source needs antennas and a sample's size");
    return gnuradio::make_block_sptr<zeromq_source_impl>(address, antennas, sample_bytes);
}

} // namespace gr::otfs
