// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/scheduler.h"

#include <mutex>

namespace gr::otfs
{

/*!
 * The input of a display. For each port it keeps the newest message and running sums, in the
 * publisher's thread. So nothing queues, no thread wakes, and the publisher never waits for Python.
 */
class mailbox : public direct_message_sink
{
public:
    //! The finite numbers that came under one key.
    struct series {
        uint64_t count = 0;
        double sum = 0, first = 0, last = 0;
    };
    struct mail {
        uint64_t messages = 0, bytes = 0;
        pmt::pmt_t newest = pmt::PMT_NIL; //!< of a PDU, its dictionary
        std::vector<series> numbers;      //!< for each key
    };

    mailbox(const std::string& name, const std::vector<std::string>& ports,
            const std::vector<std::string>& keys);

    //! What has reached a port since the last call.
    mail take(const std::string& port);
    const std::vector<pmt::pmt_t>& keys() const { return d_keys; }

private:
    void receive(size_t port, const pmt::pmt_t& message) override;
    mail no_mail() const;

    const std::vector<std::string> d_port_names;
    const std::vector<pmt::pmt_t> d_keys;
    std::vector<mail> d_mail;
    std::mutex d_mail_mutex;
};

} // namespace gr::otfs
