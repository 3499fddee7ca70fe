// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Turns packets into frames of data symbols, with a header, a CRC and the LDPC code.
 *
 * Packets of 1 to 65,535 bytes come as PDUs on `pdus`, or from an optional byte stream. Each frame
 * that goes out has `data_symbols()` complex symbols of unit mean power.
 */
class OTFS_API packet_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_encoder>;

    //! PDUs that may wait. Past either limit, new ones are dropped and counted.
    static constexpr size_t max_queued_packets = 1 << 16, max_queued_bytes = 1 << 25;

    //! \param packet_bytes what the byte stream is cut into; 0 for one frame's payload
    static sptr make(frame_format::sptr format, const std::string& mcs = "qpsk-1/2",
                     int packet_bytes = 0);

    //! Applies from the next packet.
    virtual void set_mcs(const std::string& mcs) = 0;
    virtual std::string mcs() const = 0;
    //! The longest packet that fits one frame at that MCS.
    virtual int payload_bytes() const = 0;

    virtual uint64_t packets() const = 0;
    virtual uint64_t bytes() const = 0;
    virtual uint64_t frames() const = 0;
    //! Messages that were malformed, or found the queue full.
    virtual uint64_t dropped_packets() const = 0;
};

} // namespace gr::otfs
