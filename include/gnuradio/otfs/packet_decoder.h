// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Turns frames of LLRs into the packets that pass their CRC.
 *
 * A frame has a float for each bit of its `data_symbols()` symbols, and a positive one means 1.
 * Packets go out on `pdus`, and on an optional byte stream with `packet_len` tags.
 */
class OTFS_API packet_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_decoder>;
    static sptr make(frame_format::sptr format);

    virtual uint64_t packets() const = 0;
    virtual uint64_t bytes() const = 0;
    //! Frames taken in, good or not.
    virtual uint64_t frames() const = 0;
    //! Frames that failed their CRC.
    virtual uint64_t failed_frames() const = 0;
    //! Frames with an impossible length, MCS or header.
    virtual uint64_t dropped_frames() const = 0;
    //! Packets known to have been sent and not delivered.
    virtual uint64_t missing_packets() const = 0;
    //! The part of missing_packets() sent ahead of a transmitter's first frame heard.
    virtual uint64_t missed_before_joining() const = 0;
    //! The first and last sequence number of each gap, for the first 4096 gaps.
    virtual std::vector<std::pair<uint64_t, uint64_t>> missing_ranges() const = 0;
};

} // namespace gr::otfs
