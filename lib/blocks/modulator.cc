// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/modulator.h>

#include "blocks/frame_block.h"
#include "blocks/ports.h"
#include "frame/frame_mapper.h"

namespace gr::otfs
{
namespace
{

class modulator_impl : public modulator, public frame_block
{
public:
    explicit modulator_impl(const frame_format::sptr& format)
        : gr::block("otfs_modulator", antenna_ports(format->spec().tx_antennas),
                    antenna_ports(format->spec().tx_antennas)),
          frame_block(format->cells(), format->cells()), d_mapper(format),
          d_body_length(format->body_length())
    {
    }

private:
    void process(const frame& in) override
    {
        for (size_t port = 0; port < in.ports.size(); port++)
            d_mapper.modulate(in.items(port), emit(port, d_body_length, in.info));
    }

    frame_mapper d_mapper;
    int d_body_length;
};

} // namespace

modulator::sptr modulator::make(frame_format::sptr format)
{
    require(format != nullptr, "the modulator needs a format");
    return gnuradio::make_block_sptr<modulator_impl>(format);
}

} // namespace gr::otfs
