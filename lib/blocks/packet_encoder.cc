// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_encoder.h>

#include "blocks/dictionary.h"
#include "blocks/frame_block.h"
#include "blocks/pdu.h"
#include "blocks/ports.h"
#include "blocks/radio_time.h"
#include "coding/code_layout.h"
#include "coding/fragmenter.h"
#include "coding/frame_codec.h"

#include <climits>
#include <utility>

namespace gr::otfs
{
namespace
{

class packet_encoder_impl : public packet_encoder, public frame_block
{
public:
    packet_encoder_impl(const frame_format::sptr& format, const std::string& name, int packet_bytes)
        : gr::block("otfs_packet_encoder", gr::io_signature::make(0, 1, 1), antenna_ports(1)),
          frame_block(0, 0), d_symbols(format->data_symbols()), d_packet_bytes(packet_bytes),
          d_codecs(d_symbols)
    {
        require(packet_bytes >= 0 && packet_bytes <= max_packet_bytes, "packet_bytes is ",
                packet_bytes, "; it must be from 1 to ", max_packet_bytes,
                ", or 0 for one frame's payload");
        set_mcs(name);
        message_port_register_in(pdus_port());
        set_msg_handler(pdus_port(), [this](const pmt::pmt_t& message) { enqueue(message); });
    }

    void set_mcs(const std::string& name) override { d_mcs_index = usable_mcs(name).index(); }
    std::string mcs() const override { return otfs::mcs(d_mcs_index).name(); }
    int payload_bytes() const override { return payload_at(otfs::mcs(d_mcs_index)); }
    uint64_t packets() const override { return d_packets; }
    uint64_t bytes() const override { return d_bytes; }
    uint64_t frames() const override { return d_frames; }
    uint64_t dropped_packets() const override { return d_dropped; }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        // The scheduler may handle the message that ends the graph ahead of the last PDUs.
        while (const auto message = delete_head_nowait(pdus_port()))
            enqueue(message);
        const int available = inputs.empty() ? 0 : ninput_items[0];
        int used = 0;
        while (drain(noutput_items, outputs)) {
            if (d_fragmenter.pending())
                send_frame();
            else if (stream_packet_ready() && (d_queue.empty() || d_stream_turn))
                begin_stream_packet();
            else if (!d_queue.empty() && (used == available || !d_stream_turn))
                begin_pdu();
            else if (used < available)
                used += read_stream(static_cast<const uint8_t*>(inputs[0]), used, available);
            else
                break;
        }
        consume_each(used);
        return finish_work();
    }

private:
    struct queued_pdu {
        pmt::pmt_t bytes;
        std::optional<otfs::mcs> scheme;
        std::optional<radio_time> tx_time;
        std::optional<bool> more;
    };

    otfs::mcs usable_mcs(const std::string& name) const
    {
        const auto scheme = otfs::mcs::parse(name);
        require(payload_at(scheme) > 0, d_symbols, " data symbols at ", scheme.name(),
                " leave no room beside the header and CRC; use a larger frame or a higher MCS");
        return scheme;
    }

    queued_pdu parse(const pmt::pmt_t& message) const
    {
        static const pmt::pmt_t mcs_key = pmt::mp("mcs");
        queued_pdu pdu{pmt::cdr(message), {}, {}, {}};
        if (const auto more = find_entry(pmt::car(message), d_more_key); pmt::is_bool(more))
            pdu.more = pmt::to_bool(more);
        if (const auto name = find_entry(pmt::car(message), mcs_key); !pmt::is_null(name))
            pdu.scheme = usable_mcs(pmt::write_string(name));
        if (const auto time = find_entry(pmt::car(message), tx_time_key()); !pmt::is_null(time)) {
            pdu.tx_time = radio_time::parse(time);
            require(pdu.tx_time.has_value(),
                    "tx_time is seconds on the radio's clock, or a tuple of whole and fractional");
        }
        return pdu;
    }

    int payload_at(otfs::mcs scheme) const { return code_layout::payload_bytes(d_symbols, scheme); }

    bool stream_packet_ready() const
    {
        return !d_partial.empty() && (d_partial.size() == d_wanted || input_ended(*this));
    }

    bool busy() const override
    {
        return d_fragmenter.pending() || !d_queue.empty() || stream_packet_ready();
    }

    void drop(const std::string& why)
    {
        const uint64_t count = ++d_dropped;
        if ((count & (count - 1)) == 0) // a flood must not fill the log
            d_logger->warn("dropped a packet ({} so far): {}", count, why);
    }

    void enqueue(const pmt::pmt_t& message)
    {
        const size_t size = pdu_bytes(message).size;
        if (size == 0 || size > max_packet_bytes)
            return drop("a packet is a PDU whose u8vector has 1 to 65535 bytes");
        if (d_queue.size() == max_queued_packets || d_queued_bytes + size > max_queued_bytes)
            return drop("PDUs come faster than the link sends them; use the byte stream input, "
                        "which has back-pressure");
        try {
            d_queue.push_back(parse(message));
        } catch (const std::invalid_argument& error) {
            return drop(error.what());
        }
        d_queued_bytes += size;
    }

    //! Gather bytes up to the end of a packet, which a tag may set. Returns how many.
    int read_stream(const uint8_t* stream, int first, int available)
    {
        static const pmt::pmt_t burst_end_key = pmt::mp("tx_eob");
        const bool fresh = d_partial.empty();
        if (fresh)
            d_wanted = stream_packet_length(first);
        const int end = std::min<int>(available, first + d_wanted - d_partial.size());
        int cut = INT_MAX;
        get_tags_in_window(d_stream_tags, 0, first, end);
        for (const auto& tag : d_stream_tags) {
            const int at = tag.offset - nitems_read(0);
            if (tag.key == burst_end_key)
                cut = std::min(cut, at + 1);
            else if (tag.key == packet_len_key() && (at > first || !fresh))
                cut = std::min(cut, at);
        }
        d_partial.insert(d_partial.end(), stream + first, stream + std::min(end, cut));
        if (cut <= end)
            d_wanted = d_partial.size();
        return std::min(end, cut) - first;
    }

    int stream_packet_length(int first)
    {
        get_tags_in_window(d_stream_tags, 0, first, first + 1, packet_len_key());
        for (const auto& tag : d_stream_tags)
            if (pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0)
                return std::min<long>(pmt::to_long(tag.value), max_packet_bytes);
        return d_packet_bytes ? d_packet_bytes : payload_bytes();
    }

    void begin_stream_packet()
    {
        begin_packet({d_partial.data(), d_partial.size()}, otfs::mcs(d_mcs_index));
        d_partial.clear();
        d_more.reset();
        d_stream_turn = false;
    }

    void begin_pdu()
    {
        const auto& pdu = d_queue.front();
        const auto packet = vector_bytes(pdu.bytes);
        begin_packet(packet, pdu.scheme.value_or(otfs::mcs(d_mcs_index)));
        d_tx_time = pdu.tx_time;
        d_more = pdu.more;
        d_queued_bytes -= packet.size;
        d_queue.pop_front();
        d_stream_turn = true;
    }

    void begin_packet(byte_span packet, otfs::mcs scheme)
    {
        if (scheme.index() != d_in_use) {
            d_codec = d_codecs.find(scheme);
            d_in_use = scheme.index();
            d_info = pmt::dict_add(pmt::make_dict(), pmt::mp("mcs"), pmt::mp(scheme.name()));
        }
        d_fragmenter.begin(packet.data, packet.size, d_codec->frame_bytes());
        d_packets++;
        d_bytes += packet.size;
    }

    void send_frame()
    {
        static const pmt::pmt_t index_key = pmt::mp("frame_index");
        auto info = pmt::acons(index_key, pmt::from_long(d_frames++), d_info);
        if (const auto time = std::exchange(d_tx_time, std::nullopt))
            info = pmt::acons(tx_time_key(), time->to_pmt(), info);
        const auto* bytes = d_fragmenter.next_frame();
        if (d_more)
            info = pmt::acons(d_more_key, pmt::from_bool(*d_more || d_fragmenter.pending()), info);
        d_codec->encode(bytes, emit(0, d_symbols, info));
    }

    const int d_symbols, d_packet_bytes;
    std::atomic<int> d_mcs_index{0};
    std::atomic<uint64_t> d_packets{0}, d_bytes{0}, d_frames{0}, d_dropped{0};

    std::deque<queued_pdu> d_queue;
    size_t d_queued_bytes = 0;
    std::vector<uint8_t> d_partial; // the stream's next packet, so far
    size_t d_wanted = 0;
    std::vector<gr::tag_t> d_stream_tags;
    bool d_stream_turn = false; // the two inputs alternate, so that neither starves

    fragmenter d_fragmenter;
    codec_cache d_codecs;
    frame_codec* d_codec = nullptr;
    int d_in_use = -1; // the MCS of d_codec and d_info
    pmt::pmt_t d_info;
    std::optional<radio_time> d_tx_time; // of the next frame
    std::optional<bool> d_more;
    const pmt::pmt_t d_more_key = pmt::mp("more");
};

} // namespace

packet_encoder::sptr packet_encoder::make(frame_format::sptr format, const std::string& mcs,
                                          int packet_bytes)
{
    require(format != nullptr, "the packet encoder needs a format");
    return gnuradio::make_block_sptr<packet_encoder_impl>(format, mcs, packet_bytes);
}

} // namespace gr::otfs
