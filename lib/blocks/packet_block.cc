// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/packet_block.h"

#include "blocks/dictionary.h"
#include "blocks/ports.h"
#include "coding/checksum.h"
#include "coding/code_layout.h"

#include <climits>
#include <utility>

namespace gr::otfs
{

packet_block::packet_block(const frame_format& format, const std::string& mcs, int packet_bytes)
    : frame_block(0, 0), d_packet_bytes(packet_bytes), d_symbols(format.data_symbols()),
      d_codecs(format.data_symbols())
{
    require(packet_bytes >= 0 && packet_bytes <= max_packet_bytes, "packet_bytes is ", packet_bytes,
            "; it must be from 1 to ", max_packet_bytes, ", or 0 for one frame's payload");
    packet_block::set_mcs(mcs);
    message_port_register_in(pdus_port());
    set_msg_handler(pdus_port(), [this](const pmt::pmt_t& message) { enqueue(message); });
}

int packet_block::general_work(int noutput_items, gr_vector_int& ninput_items,
                               gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    // The scheduler may handle the message that ends the graph ahead of the last PDUs.
    while (const auto message = delete_head_nowait(pdus_port()))
        enqueue(message);
    const int available = inputs.empty() ? 0 : ninput_items[0];
    int used = 0;
    while (drain(noutput_items, outputs)) {
        if (d_fragmenter.pending())
            encode_frame(used, available);
        else if (stream_packet_ready() && (d_queue.empty() || d_stream_turn))
            begin_stream_packet();
        else if (!d_queue.empty() && (used == available || !d_stream_turn))
            begin_pdu();
        else if (used < available)
            used += read_stream(static_cast<const uint8_t*>(inputs[0]), used, available);
        else if (available == 0 && empty_p(pdus_port()) && busy())
            collect(); // only now is it sure that nothing came in while this call ran
        else
            break;
    }
    consume_each(used);
    return finish_work();
}

mcs packet_block::usable_mcs(const std::string& name) const
{
    const auto scheme = otfs::mcs::parse(name);
    require(payload_at(scheme) > 0, d_symbols.size(), " data symbols at ", scheme.name(),
            " leave no room beside the header and CRC; use a larger frame or a higher MCS");
    return scheme;
}

int packet_block::payload_at(otfs::mcs scheme) const
{
    return code_layout::payload_bytes(d_symbols.size(), scheme);
}

bool packet_block::stream_packet_ready() const
{
    return !d_partial.empty() && (d_partial.size() == d_wanted || input_ended(*this));
}

bool packet_block::busy() const
{
    return d_fragmenter.pending() || !d_queue.empty() || stream_packet_ready();
}

void packet_block::drop(const std::string& why)
{
    const uint64_t count = ++d_dropped;
    if ((count & (count - 1)) == 0) // a flood must not fill the log
        d_logger->warn("dropped a packet ({} so far): {}", count, why);
}

void packet_block::enqueue(const pmt::pmt_t& message)
{
    static const pmt::pmt_t mcs_key = pmt::mp("mcs");
    const size_t size = pdu_bytes(message).size;
    if (size == 0 || size > max_packet_bytes)
        return drop("a packet is a PDU whose u8vector has 1 to 65535 bytes");
    if (d_queue.size() == max_queued_packets || d_queued_bytes + size > max_queued_bytes)
        return drop("PDUs come faster than the link sends them; use the byte stream input, "
                    "which has back-pressure");
    queued_pdu pdu{pmt::cdr(message), std::nullopt, {}, 1};
    try {
        pdu.orders = frame_orders::parse(pmt::car(message));
        if (const auto name = find_entry(pmt::car(message), mcs_key); !pmt::is_null(name))
            pdu.scheme = usable_mcs(pmt::write_string(name));
    } catch (const std::invalid_argument& error) {
        return drop(error.what());
    }
    if (const size_t payload = payload_at(pdu.scheme.value_or(otfs::mcs(d_mcs_index)));
        size > payload)
        pdu.frames = (size + crc_bytes + payload - 1) / payload;
    d_waiting_frames += pdu.frames;
    d_queued_bytes += size;
    d_queue.push_back(std::move(pdu));
}

//! Gather bytes up to the end of a packet, which a tag may set. Returns how many.
int packet_block::read_stream(const uint8_t* stream, int first, int available)
{
    static const pmt::pmt_t burst_end_key = pmt::mp("tx_eob"), flush_key = pmt::mp("flush");
    const bool fresh = d_partial.empty();
    if (fresh)
        d_wanted = stream_packet_length(first);
    int end = std::min<int>(available, first + d_wanted - d_partial.size());
    int cut = INT_MAX, pause = -1;
    get_tags_in_window(d_stream_tags, 0, first, end);
    for (const auto& tag : d_stream_tags) {
        const int at = tag.offset - nitems_read(0);
        if (tag.key == burst_end_key)
            cut = std::min(cut, at + 1);
        else if (tag.key == packet_len_key() && (at > first || !fresh))
            cut = std::min(cut, at);
        else if (tag.key == flush_key)
            pause = std::max(pause, at + 1);
    }
    end = std::min(end, cut);
    d_partial.insert(d_partial.end(), stream + first, stream + end);
    if (cut == end)
        d_wanted = d_partial.size();
    d_paused = pause == end;
    return end - first;
}

int packet_block::stream_packet_length(int first)
{
    get_tags_in_window(d_stream_tags, 0, first, first + 1, packet_len_key());
    for (const auto& tag : d_stream_tags)
        if (pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0)
            return std::min<long>(pmt::to_long(tag.value), max_packet_bytes);
    return d_packet_bytes ? d_packet_bytes : payload_bytes();
}

void packet_block::begin_stream_packet()
{
    begin_packet({d_partial.data(), d_partial.size()}, otfs::mcs(d_mcs_index));
    d_orders = {};
    d_partial.clear();
    d_stream_turn = false;
}

void packet_block::begin_pdu()
{
    const auto& pdu = d_queue.front();
    const auto packet = vector_bytes(pdu.bytes);
    begin_packet(packet, pdu.scheme.value_or(otfs::mcs(d_mcs_index)));
    d_orders = pdu.orders;
    d_counted_frames = pdu.frames;
    d_queued_bytes -= packet.size;
    d_queue.pop_front();
    d_stream_turn = true;
}

void packet_block::begin_packet(byte_span packet, otfs::mcs scheme)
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

void packet_block::encode_frame(int used, int available)
{
    static const pmt::pmt_t index_key = pmt::mp("frame_index");
    d_codec->encode(d_fragmenter.next_frame(), d_symbols.data());
    const bool last = !d_fragmenter.pending();
    // A packet's time is that of its first frame, and its `more` is about what follows its last.
    const frame_orders orders{std::exchange(d_orders.tx_time, std::nullopt),
                              last ? d_orders.more : std::nullopt};
    const bool next_is_ready =
        !last || !d_queue.empty() ||
        (used < available && d_partial.empty() && stream_packet_length(used) <= available - used);
    send({d_symbols.data(), otfs::mcs(d_in_use),
          pmt::acons(index_key, pmt::from_long(d_frames++), d_info), orders, next_is_ready});
    // set_mcs() may have changed the count of frames since the PDU came.
    const int done = last ? d_counted_frames : std::min(d_counted_frames, 1);
    d_counted_frames -= done;
    d_waiting_frames -= done;
}

} // namespace gr::otfs
