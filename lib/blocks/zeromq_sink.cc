// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/zeromq_ports.h"
#include "blocks/zeromq_socket.h"
#include "common/require.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

namespace gr::otfs
{
namespace
{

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

} // namespace gr::otfs
