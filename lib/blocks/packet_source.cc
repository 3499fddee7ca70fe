// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_source.h>

#include "blocks/pdu.h"
#include "coding/frame_header.h"
#include "coding/test_packet.h"
#include "common/require.h"

#include <gnuradio/io_signature.h>

namespace gr::otfs
{
namespace
{

class packet_source_impl : public packet_source
{
public:
    packet_source_impl(int packet_bytes, int64_t packets, uint32_t seed)
        : gr::sync_block("otfs_packet_source", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, 1)),
          d_packets(packets), d_seed(seed), d_packet(packet_bytes)
    {
    }

    bool start() override
    {
        d_position = 0; // a packet that a stop cut short is sent again whole
        if (d_packets && d_index == d_packets)
            d_index = 0;
        return true;
    }

    int work(int noutput_items, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        int written = 0;
        while (written < noutput_items && (!d_packets || d_index < d_packets)) {
            if (d_position == 0) {
                test_packet{d_seed, uint32_t(d_index)}.write(d_packet.data(), d_packet.size());
                add_item_tag(0, nitems_written(0) + written, packet_len_key(),
                             pmt::from_long(d_packet.size()));
            }
            const int count = std::min<int>(noutput_items - written, d_packet.size() - d_position);
            std::copy_n(&d_packet[d_position], count, static_cast<uint8_t*>(outputs[0]) + written);
            written += count;
            d_position = (d_position + count) % d_packet.size();
            d_index += d_position == 0;
        }
        return written ? written : WORK_DONE;
    }

private:
    const int64_t d_packets;
    const uint32_t d_seed;
    std::vector<uint8_t> d_packet;
    int64_t d_index = 0;
    size_t d_position = 0;
};

} // namespace

packet_source::sptr packet_source::make(int packet_bytes, int64_t packets, int seed)
{
    require(packet_bytes >= test_packet::min_bytes && packet_bytes <= max_packet_bytes,
            "packet_bytes is ", packet_bytes, "; a test packet has ", test_packet::min_bytes,
            " to ", max_packet_bytes);
    require(packets >= 0, "packets is ", packets, "; give a count, or 0 for no end");
    require(seed >= 0 && seed < 1 << 24, "seed is ", seed, "; it must be from 0 to 16777215");
    return gnuradio::make_block_sptr<packet_source_impl>(packet_bytes, packets, seed);
}

} // namespace gr::otfs
