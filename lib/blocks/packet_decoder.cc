// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_decoder.h>

#include "blocks/dictionary.h"
#include "blocks/frame_block.h"
#include "blocks/omitted_llrs.h"
#include "blocks/pdu.h"
#include "blocks/ports.h"
#include "coding/frame_codec.h"
#include "coding/reassembler.h"

#include <mutex>

namespace gr::otfs
{
namespace
{

constexpr int max_bits_per_symbol = 6;

class packet_decoder_impl : public packet_decoder, public frame_block
{
public:
    explicit packet_decoder_impl(const frame_format::sptr& format)
        : gr::block("otfs_packet_decoder", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(0, 1, 1)),
          frame_block(1,
                      std::max(format->data_symbols() * max_bits_per_symbol, omitted_llrs_length)),
          d_codecs(format->data_symbols())
    {
        message_port_register_out(pdus_port());
        for (int index = 0; index < mcs::count; index++)
            d_mcs_names.push_back(pmt::mp(mcs(index).name()));
    }

    uint64_t packets() const override { return d_packets; }
    uint64_t bytes() const override { return d_bytes; }
    uint64_t frames() const override { return d_frames; }
    uint64_t failed_frames() const override { return d_failed; }
    uint64_t missing_packets() const override { return read(&tally::missing); }
    uint64_t missed_before_joining() const override { return read(&tally::missed_before_joining); }

    uint64_t dropped_frames() const override
    {
        return malformed_frames() + read(&tally::bad_frames);
    }

    std::vector<std::pair<uint64_t, uint64_t>> missing_ranges() const override
    {
        return read(&tally::missing_ranges);
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_reassembler.finish();
        return true;
    }

private:
    using tally = reassembler::tally;

    //! What the blocks ahead say of a frame.
    struct findings {
        pmt::pmt_t mcs, crc_ok, payload;

        //! Whether the LLRs can add nothing.
        bool settles(const frame_codec& codec) const
        {
            return crc_ok == pmt::PMT_F ||
                   (crc_ok == pmt::PMT_T &&
                    vector_bytes(payload).size == size_t(codec.frame_bytes()));
        }
    };

    template <typename T>
    T read(T tally::*field) const
    {
        const std::lock_guard lock(d_mutex);
        return d_reassembler.counts().*field;
    }

    frame_codec* codec_for(const frame& in, const findings& found)
    {
        const auto name = std::find(d_mcs_names.begin(), d_mcs_names.end(), found.mcs);
        if (name == d_mcs_names.end()) {
            drop_frame("its frame_info names no MCS, such as qpsk-1/2");
            return nullptr;
        }
        frame_codec* codec = d_codecs.find(mcs(name - d_mcs_names.begin()));
        if (codec && (codec->coded_bits() == in.length ||
                      (in.length == omitted_llrs_length && found.settles(*codec))))
            return codec;
        drop_frame(fmt::format("{} LLRs are no frame of this format at {}; give every block the "
                               "same format",
                               in.length, pmt::symbol_to_string(*name)));
        return nullptr;
    }

    //! The frame's bytes, if they pass their CRC. The engine's verdict stands, either way.
    const uint8_t* decode(frame_codec& codec, const frame& in, const findings& found)
    {
        if (found.settles(codec))
            return found.crc_ok == pmt::PMT_T ? vector_bytes(found.payload).data : nullptr;
        return codec.decode(in.items<float>()).crc_ok ? codec.frame() : nullptr;
    }

    void process(const frame& in) override
    {
        d_frames++;
        const findings found{find_entry(in.info, d_mcs), find_entry(in.info, d_crc_ok),
                             find_entry(in.info, d_payload)};
        frame_codec* codec = codec_for(in, found);
        if (!codec)
            return;
        const uint8_t* bytes = decode(*codec, in, found);
        if (!bytes) {
            d_failed++;
            return;
        }
        std::unique_lock lock(d_mutex);
        const auto packet = d_reassembler.add(bytes, codec->frame_bytes());
        lock.unlock();
        if (packet)
            deliver(*packet, in.info);
    }

    void deliver(const reassembler::packet& packet, const pmt::pmt_t& info)
    {
        auto metadata =
            pmt::dict_add(pmt::make_dict(), d_sequence, pmt::from_long(packet.sequence));
        for_each_entry(info, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            if (key != d_payload && key != d_crc_ok && key != d_sequence)
                metadata = pmt::acons(key, value, metadata);
        });
        d_packets++;
        d_bytes += packet.size;
        if (connected_outputs(*this)) {
            std::copy_n(packet.data, packet.size, emit<uint8_t>(0, packet.size, metadata));
            emit_tag(0, 0, packet_len_key(), pmt::from_long(packet.size));
        }
        message_port_pub(pdus_port(),
                         pmt::cons(metadata, pmt::init_u8vector(packet.size, packet.data)));
    }

    const pmt::pmt_t d_mcs = pmt::mp("mcs"), d_crc_ok = pmt::mp("crc_ok"),
                     d_payload = pmt::mp("payload"), d_sequence = pmt::mp("sequence");
    std::vector<pmt::pmt_t> d_mcs_names;
    codec_cache d_codecs;
    mutable std::mutex d_mutex; // guards the reassembler
    reassembler d_reassembler;
    std::atomic<uint64_t> d_packets{0}, d_bytes{0}, d_frames{0}, d_failed{0};
};

} // namespace

packet_decoder::sptr packet_decoder::make(frame_format::sptr format)
{
    require(format != nullptr, "the packet decoder needs a format");
    return gnuradio::make_block_sptr<packet_decoder_impl>(format);
}

} // namespace gr::otfs
