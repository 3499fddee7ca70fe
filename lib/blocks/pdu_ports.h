// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/dictionary.h"
#include "blocks/pdu.h"
#include "blocks/scheduler.h"

#include <fcntl.h>
#include <unistd.h>

#include <cmath>
#include <mutex>
#include <system_error>
#include <utility>

namespace gr::otfs
{

/*!
 * Message ports for a Python thread that also waits on files and timers. A PDU is queued in its
 * publisher's thread, which never waits for Python, and fileno() then turns readable. Unlike a
 * message queue, this one is bounded.
 */
class pdu_ports : public direct_message_sink
{
public:
    struct arrival {
        pmt::pmt_t message;
        double snr_db; // NaN if the metadata has none
    };
    struct inbox {
        std::vector<arrival> pdus;
        uint64_t overruns = 0; // PDUs that found it full
    };

    pdu_ports(const std::string& name, const std::vector<std::string>& inputs,
              const std::vector<std::string>& outputs, size_t max_pdus)
        : direct_message_sink(name, inputs), d_max_pdus(max_pdus), d_inboxes(inputs.size())
    {
        for (const auto& port : outputs)
            message_port_register_out(pmt::intern(port));
        if (pipe(d_pipe))
            throw std::system_error(errno, std::generic_category(), "cannot open a pipe");
        for (const int end : d_pipe)
            fcntl(end, F_SETFD, FD_CLOEXEC);
    }

    ~pdu_ports() override
    {
        for (const int end : d_pipe)
            close(end);
    }

    int fileno() const { return d_pipe[0]; }

    //! Make fileno() readable, though nothing has come.
    void wake()
    {
        const std::lock_guard lock(d_mutex);
        signal();
    }

    //! What came to each input since the last call.
    std::vector<inbox> take()
    {
        const std::lock_guard lock(d_mutex);
        if (char byte; d_signalled)
            d_signalled = read(d_pipe[0], &byte, 1) != 1;
        return std::exchange(d_inboxes, std::vector<inbox>(d_inboxes.size()));
    }

private:
    void receive(size_t index, const pmt::pmt_t& message) override
    {
        const auto snr =
            pdu_bytes(message).size ? find_entry(pmt::car(message), d_snr_key) : pmt::PMT_NIL;
        const std::lock_guard lock(d_mutex);
        if (inbox& into = d_inboxes[index]; into.pdus.size() < d_max_pdus)
            into.pdus.push_back({message, pmt::is_real(snr) ? pmt::to_double(snr) : NAN});
        else
            into.overruns++;
        signal();
    }

    //! The pipe holds one byte at most, so neither end ever blocks.
    void signal() { d_signalled = d_signalled || write(d_pipe[1], "", 1) == 1; }

    const pmt::pmt_t d_snr_key = pmt::intern("snr_db");
    const size_t d_max_pdus;
    int d_pipe[2];
    std::mutex d_mutex; // guards the two below
    std::vector<inbox> d_inboxes;
    bool d_signalled = false;
};

} // namespace gr::otfs
