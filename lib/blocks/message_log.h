// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/scheduler.h"

namespace gr::otfs
{

/*!
 * Gathers dictionaries or PDUs for Python to take in batches. It works in the publisher's thread:
 * no thread wakes for each message, none is lost when the flowgraph ends, and a slow reader holds
 * the publisher back where a message queue would grow.
 */
class message_log : public direct_message_sink
{
public:
    struct batch {
        std::vector<double> rows; //!< [message, key]
        std::string payloads;
    };

    //! The key `payload_bytes` stands for the length of a PDU's payload.
    message_log(const std::vector<std::string>& keys, size_t max_bytes);

    //! All that has come since the last call, after waiting up to `wait_s` for a first message.
    batch take(double wait_s);
    size_t columns() const { return d_keys.size(); }

private:
    void receive(size_t port, const pmt::pmt_t& message) override;

    const std::vector<pmt::pmt_t> d_keys;
    const pmt::pmt_t d_length_key = pmt::intern("payload_bytes");
    const size_t d_max_bytes;
    batch d_batch;
    // Not the standard library's: stopping a flowgraph interrupts only a wait on these.
    gr::thread::mutex d_batch_mutex;
    gr::thread::condition_variable d_changed;
};

} // namespace gr::otfs
