// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/pilot_inserter.h>

#include "blocks/frame_block.h"
#include "blocks/ports.h"
#include "frame/frame_mapper.h"

namespace gr::otfs
{
namespace
{

class pilot_inserter_impl : public pilot_inserter, public frame_block
{
public:
    explicit pilot_inserter_impl(const frame_format::sptr& format)
        : gr::block("otfs_pilot_inserter", antenna_ports(1),
                    antenna_ports(format->spec().tx_antennas)),
          frame_block(format->data_symbols(), format->data_symbols()), d_mapper(format),
          d_antennas(format->spec().tx_antennas), d_cells(format->cells()),
          d_grids(d_antennas * d_cells)
    {
    }

private:
    void process(const frame& in) override
    {
        d_mapper.insert_pilots(in.items(), d_grids.data());
        for (int port = 0; port < d_antennas; port++)
            std::copy_n(&d_grids[port * d_cells], d_cells, emit(port, d_cells, in.info));
    }

    frame_mapper d_mapper;
    int d_antennas, d_cells;
    std::vector<gr_complex> d_grids;
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(frame_format::sptr format)
{
    require(format != nullptr, "the pilot inserter needs a format");
    return gnuradio::make_block_sptr<pilot_inserter_impl>(format);
}

} // namespace gr::otfs
