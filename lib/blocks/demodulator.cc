// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/demodulator.h>

#include "blocks/frame_block.h"
#include "blocks/ports.h"
#include "frame/frame_mapper.h"

namespace gr::otfs
{
namespace
{

class demodulator_impl : public demodulator, public frame_block
{
public:
    demodulator_impl(const frame_format::sptr& format, int rx_antennas)
        : gr::block("otfs_demodulator", antenna_ports(rx_antennas, "rx_antennas"),
                    antenna_ports(rx_antennas, "rx_antennas")),
          frame_block(format->body_length(), format->received_length(), format->body_length()),
          d_format(format), d_mapper(format)
    {
    }

private:
    void process(const frame& in) override
    {
        const bool bare = in.length == d_format->body_length();
        if (!bare && in.length != d_format->received_length())
            return drop_frame(fmt::format(
                "its length is {} and this block takes {} or {}; give every block the same format",
                in.length, d_format->body_length(), d_format->received_length()));
        const int first =
            bare ? 0 : d_format->spec().preamble_length + frame_format::precursor_taps;
        for (size_t port = 0; port < in.ports.size(); port++)
            d_mapper.demodulate(in.items(port) + first, emit(port, d_format->cells(), in.info));
    }

    frame_format::sptr d_format;
    frame_mapper d_mapper;
};

} // namespace

demodulator::sptr demodulator::make(frame_format::sptr format, int rx_antennas)
{
    require(format != nullptr, "the demodulator needs a format");
    return gnuradio::make_block_sptr<demodulator_impl>(format, rx_antennas);
}

} // namespace gr::otfs
