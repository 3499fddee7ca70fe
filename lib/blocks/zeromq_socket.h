// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <zmq.h>

#include <chrono>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <string>

// What the two ZeroMQ ports share.

namespace gr::otfs
{

using steady = std::chrono::steady_clock;

inline steady::duration span_of(double seconds)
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
inline void copy_samples(const char* from, int from_step, char* to, int to_step, int bytes,
                         int count)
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

} // namespace gr::otfs
