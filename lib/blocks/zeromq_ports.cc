// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/zeromq_ports.h"

#include "common/require.h"

#include <gnuradio/io_signature.h>
#include <zmq.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstring>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <thread>
#include <utility>

namespace gr::otfs
{
namespace
{

using steady = std::chrono::steady_clock;

steady::duration span_of(double seconds)
{
    return std::chrono::duration_cast<steady::duration>(std::chrono::duration<double>(seconds));
}

//! How long a thread waits on a socket before it looks whether it should stop.
constexpr int socket_poll_ms = 50;

class zeromq_socket
{
public:
    zeromq_socket(int kind, const std::string& address, int queue_messages)
        : d_context(zmq_ctx_new(), zmq_ctx_term),
          d_socket(zmq_socket(d_context.get(), kind), zmq_close)
    {
        set(ZMQ_SNDHWM, queue_messages);
        set(ZMQ_RCVHWM, queue_messages);
        set(ZMQ_MAXMSGSIZE, int64_t(1) << 22); // with the queue, this bounds the memory
        set(ZMQ_LINGER, 0);
        if ((kind == ZMQ_PUSH ? zmq_bind : zmq_connect)(get(), address.c_str()) != 0)
            throw std::runtime_error(zmq_strerror(zmq_errno()));
    }

    void* get() const { return d_socket.get(); }

    template <typename T>
    void set(int option, T value)
    {
        zmq_setsockopt(get(), option, &value, sizeof(value));
    }

    bool wait_for(short events, int timeout_ms) const
    {
        zmq_pollitem_t item{get(), 0, events, 0};
        return zmq_poll(&item, 1, timeout_ms) > 0;
    }

private:
    std::unique_ptr<void, int (*)(void*)> d_context, d_socket;
};

//! Copy `count` samples of `bytes` each, between arrays whose samples lie `..._step` bytes apart.
void copy_samples(const char* from, int from_step, char* to, int to_step, int bytes, int count)
{
    if (from_step == to_step)
        std::memcpy(to, from, size_t(bytes) * count);
    else if (bytes == sizeof(gr_complex)) // a fixed size is one move, and no call
        for (int n = 0; n < count; n++)
            std::memcpy(to + n * to_step, from + n * from_step, sizeof(gr_complex));
    else
        for (int n = 0; n < count; n++)
            std::memcpy(to + n * to_step, from + n * from_step, bytes);
}

class zeromq_sink_impl : public zeromq_sink
{
public:
    zeromq_sink_impl(const std::string& address, int antennas, const std::string& silence,
                     double sample_rate, int message_samples, bool wait_for_peer)
        : gr::sync_block("otfs_zeromq_sink",
                         gr::io_signature::make(antennas, antennas, silence.size()),
                         gr::io_signature::make(0, 0, 0)),
          d_bytes(silence.size()), d_stride(antennas * d_bytes), d_message_samples(message_samples),
          d_sample_rate(sample_rate), d_wait_for_peer(wait_for_peer)
    {
        d_socket.emplace(ZMQ_PUSH, address, std::max<int>(queue_s / message_s(), 2));
        for (int n = 0; n < antennas * message_samples; n++)
            d_silence += silence;
    }

    ~zeromq_sink_impl() override { zeromq_sink_impl::stop(); }

    bool start() override
    {
        d_running = true;
        d_in_burst = false;
        d_filler = std::thread([this] { fill_pauses(); });
        return true;
    }

    bool stop() override
    {
        std::unique_lock lock(d_mutex);
        d_running = false;
        lock.unlock();
        d_changed.notify_all();
        if (d_filler.joinable())
            d_filler.join();
        return true;
    }

    void close(int zeros) override
    {
        stop();
        const std::lock_guard lock(d_mutex);
        for (; zeros > 0 && d_socket && has_room(); zeros -= d_message_samples)
            send_silence();
        if (d_socket && d_wait_for_peer)
            d_socket->set(ZMQ_LINGER, linger_ms);
        d_socket.reset();
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        // Each return wakes the transmitter, so a call sends several messages.
        count = std::min(count, messages_per_call * d_message_samples);
        d_in_burst = true;
        std::unique_lock lock(d_mutex);
        if (!d_socket)
            return WORK_DONE;
        int done = 0;
        for (int size; done < count && has_room(); done += size) {
            size = std::min(d_message_samples, count - done);
            send(size, [&](char* message) {
                for (size_t port = 0; port < inputs.size(); port++)
                    copy_samples(static_cast<const char*>(inputs[port]) + done * d_bytes, d_bytes,
                                 message + port * d_bytes, d_stride, d_bytes, size);
            });
        }
        if (done > 0) {
            get_tags_in_window(d_tags, 0, done - 1, done, d_end_key);
            d_in_burst = d_tags.empty();
        }
        lock.unlock();
        if (!d_in_burst)
            d_changed.notify_all();
        return done;
    }

private:
    static constexpr double queue_s = 0.2; // for a receiver that falls behind for a moment
    // After a longer stall the clock starts afresh, where catching up would flood the receiver.
    static constexpr double max_lag_s = 0.1;
    static constexpr int linger_ms = 5000, messages_per_call = 8;

    double message_s() const { return d_message_samples / d_sample_rate; }
    bool has_room() { return !d_wait_for_peer || d_socket->wait_for(ZMQ_POLLOUT, socket_poll_ms); }

    template <typename Fill>
    void send(int samples, Fill fill)
    {
        zmq_msg_t message;
        if (zmq_msg_init_size(&message, size_t(samples) * d_stride) != 0)
            throw std::bad_alloc();
        fill(static_cast<char*>(zmq_msg_data(&message)));
        const auto now = steady::now();
        d_clock =
            (now - d_clock < span_of(max_lag_s) ? d_clock : now) + span_of(samples / d_sample_rate);
        std::this_thread::sleep_until(d_clock);
        // If the receiver has gone the samples are lost, which a radio would not notice either.
        if (zmq_msg_send(&message, d_socket->get(), ZMQ_DONTWAIT) < 0)
            zmq_msg_close(&message);
    }

    void send_silence()
    {
        send(d_message_samples, [&](char* to) { d_silence.copy(to, d_silence.size()); });
    }

    //! The scheduler calls a sink only while it has input, so silence needs a thread of its own.
    void fill_pauses()
    {
        std::unique_lock lock(d_mutex);
        while (d_running) {
            const auto due = d_clock + span_of(message_s());
            if (d_in_burst)
                d_changed.wait(lock);
            else if (steady::now() < due)
                d_changed.wait_until(lock, due);
            else if (!d_wait_for_peer || d_socket->wait_for(ZMQ_POLLOUT, 0))
                send_silence();
            else
                d_changed.wait_for(lock, std::chrono::milliseconds(socket_poll_ms));
        }
    }

    const int d_bytes, d_stride, d_message_samples;
    const double d_sample_rate;
    const bool d_wait_for_peer;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    std::string d_silence; // one message of it
    std::vector<gr::tag_t> d_tags;

    std::mutex d_mutex; // guards the socket and the clock
    std::optional<zeromq_socket> d_socket;
    steady::time_point d_clock; // when the samples sent so far end
    std::atomic<bool> d_running{false}, d_in_burst{false};
    std::condition_variable d_changed;
    std::thread d_filler;
};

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

std::shared_ptr<zeromq_sink> zeromq_sink::make(const std::string& address, int antennas,
                                               const std::string& silence, double sample_rate,
                                               int message_samples, bool wait_for_peer)
{
    require(antennas > 0 && !silence.empty() && sample_rate > 0 && message_samples > 0,
            "a ZeroMQ sink needs antennas, a sample's size, a rate and a message's length");
    return gnuradio::make_block_sptr<zeromq_sink_impl>(address, antennas, silence, sample_rate,
                                                       message_samples, wait_for_peer);
}

std::shared_ptr<zeromq_source> zeromq_source::make(const std::string& address, int antennas,
                                                   int sample_bytes)
{
    require(antennas > 0 && sample_bytes > 0, "a ZeroMQ source needs antennas and a sample's size");
    return gnuradio::make_block_sptr<zeromq_source_impl>(address, antennas, sample_bytes);
}

} // namespace gr::otfs
