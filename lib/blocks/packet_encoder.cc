// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/packet_encoder.h>

#include "blocks/packet_block.h"
#include "blocks/ports.h"

namespace gr::otfs
{
namespace
{

class packet_encoder_impl : public packet_block
{
public:
    packet_encoder_impl(const frame_format& format, const std::string& mcs, int packet_bytes)
        : gr::block("otfs_packet_encoder", gr::io_signature::make(0, 1, 1), antenna_ports(1)),
          packet_block(format, mcs, packet_bytes), d_length(format.data_symbols())
    {
    }

private:
    void send(const coded_frame& frame) override
    {
        // The burst shaper runs in another thread, and would take a late frame for the last.
        frame_orders orders = frame.orders;
        if (!orders.more && frame.next_is_ready)
            orders.more = true;
        std::copy_n(frame.symbols, d_length, emit(0, d_length, orders.added_to(frame.info)));
    }

    int d_length;
};

} // namespace

packet_encoder::sptr packet_encoder::make(frame_format::sptr format, const std::string& mcs,
                                          int packet_bytes)
{
    require(format != nullptr, "the packet encoder needs a format");
    return gnuradio::make_block_sptr<packet_encoder_impl>(*format, mcs, packet_bytes);
}

} // namespace gr::otfs
