// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>

#include <string>

// The ends of a virtual radio. A message is bare samples, with the antennas interleaved, as GNU
// Radio's ZMQ blocks send them without tags. Their sink neither keeps time nor sends what it holds
// when it closes, and their source wakes the receiver for every message.

namespace gr::otfs
{

//! Binds a PUSH socket, and sends each sample when it would have left an antenna.
class zeromq_sink : virtual public gr::sync_block
{
public:
    /*!
     * \param silence the bytes of a zero sample, which fills the time between bursts
     * \param wait_for_peer while nobody listens, time stands still; otherwise samples are lost
     * \throws std::runtime_error if the address cannot be bound
     */
    static std::shared_ptr<zeromq_sink> make(const std::string& address, int antennas,
                                             const std::string& silence, double sample_rate,
                                             int message_samples, bool wait_for_peer);

    //! Once the flowgraph has ended: send this many zeros, let the queue empty, and unbind.
    virtual void close(int zeros) = 0;
};

//! Connects a PULL socket. A message may end inside a sample.
class zeromq_source : virtual public gr::sync_block
{
public:
    //! \throws std::runtime_error if the address is malformed
    static std::shared_ptr<zeromq_source> make(const std::string& address, int antennas,
                                               int sample_bytes);

    //! Pass samples on only this often, so that the receiver works in batches. At first it is 0.
    virtual void set_gather_s(double seconds) = 0;
    /*!
     * Whole samples as they came, since the last call, up to a limit. With `more` it goes on
     * keeping them. A second reader in the flowgraph would have to be woken for as long as it ran.
     */
    virtual std::string take_copy(bool more) = 0;

    //! Pass on what has arrived, and then end the stream.
    virtual void end() = 0;
    //! Once the flowgraph has ended: disconnect.
    virtual void close() = 0;
};

} // namespace gr::otfs
