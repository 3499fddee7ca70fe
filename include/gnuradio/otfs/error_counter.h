// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/api.h>

namespace gr::otfs
{

//! Checks a packet_source's packets on `pdus`, and publishes its counts on `stats`.
class OTFS_API error_counter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_counter>;
    static sptr make();

    //! Packets that were right.
    virtual uint64_t packets() const = 0;
    virtual uint64_t bytes() const = 0;
    //! Packets skipped between two that arrived.
    virtual uint64_t lost_packets() const = 0;
    //! Messages that were not an intact test packet.
    virtual uint64_t wrong_packets() const = 0;
    //! Lost and wrong packets, over those and the right ones.
    virtual double packet_error_rate() const = 0;
    virtual void reset() = 0;
};

} // namespace gr::otfs
