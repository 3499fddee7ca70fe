// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/burst_writer.h"
#include "blocks/frame_block.h"
#include "blocks/pdu.h"
#include "coding/fragmenter.h"
#include "coding/frame_codec.h"

#include <gnuradio/otfs/packet_encoder.h>

namespace gr::otfs
{

//! The base of blocks that take packets, as PDUs or as a byte stream, and encode them into frames.
class packet_block : public packet_encoder, public frame_block
{
public:
    void set_mcs(const std::string& name) override { d_mcs_index = usable_mcs(name).index(); }
    std::string mcs() const override { return otfs::mcs(d_mcs_index).name(); }
    int payload_bytes() const override { return payload_at(otfs::mcs(d_mcs_index)); }
    uint64_t packets() const override { return d_packets; }
    uint64_t bytes() const override { return d_bytes; }
    uint64_t frames() const override { return d_frames; }
    uint64_t dropped_packets() const override { return d_dropped; }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

protected:
    struct coded_frame {
        const gr_complex* symbols; //!< data_symbols of them
        otfs::mcs scheme;
        pmt::pmt_t info;
        frame_orders orders;
        bool next_is_ready; //!< the following frame needs no further input
    };

    packet_block(const frame_format& format, const std::string& mcs, int packet_bytes);

    virtual void send(const coded_frame& frame) = 0;
    //! Whether a frame waits. If a derived block is busy() when none does, collect() is called.
    bool busy() const override;
    //! Whether the last byte read has a `flush` tag: its source has paused.
    bool input_paused() const { return d_paused; }
    //! Frames of the PDUs that have been accepted and not yet encoded. Any thread may ask.
    int64_t waiting_frames() const { return d_waiting_frames; }

private:
    struct queued_pdu {
        pmt::pmt_t bytes;
        std::optional<otfs::mcs> scheme;
        frame_orders orders;
        int frames;
    };

    otfs::mcs usable_mcs(const std::string& name) const;
    int payload_at(otfs::mcs scheme) const;
    void enqueue(const pmt::pmt_t& message);
    void drop(const std::string& why);
    bool stream_packet_ready() const;
    int stream_packet_length(int first);
    int read_stream(const uint8_t* stream, int first, int available);
    void begin_stream_packet();
    void begin_pdu();
    void begin_packet(byte_span packet, otfs::mcs scheme);
    void encode_frame(int used, int available);

    const int d_packet_bytes;
    std::atomic<int> d_mcs_index{0};
    std::atomic<uint64_t> d_packets{0}, d_bytes{0}, d_frames{0}, d_dropped{0};
    std::atomic<int64_t> d_waiting_frames{0};

    std::deque<queued_pdu> d_queue;
    size_t d_queued_bytes = 0;
    std::vector<uint8_t> d_partial; // the stream's next packet, so far
    size_t d_wanted = 0;
    std::vector<gr::tag_t> d_stream_tags;
    bool d_stream_turn = false; // the two inputs alternate, so that neither starves
    bool d_paused = false;

    // The packet in progress.
    fragmenter d_fragmenter;
    frame_orders d_orders;
    int d_counted_frames = 0; // its part of d_waiting_frames
    std::vector<gr_complex> d_symbols;
    codec_cache d_codecs;
    frame_codec* d_codec = nullptr;
    int d_in_use = -1; // the MCS of d_codec and d_info
    pmt::pmt_t d_info;
};

} // namespace gr::otfs
