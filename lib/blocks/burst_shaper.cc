// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/burst_shaper.h>

#include "blocks/burst_writer.h"
#include "blocks/frame_block.h"
#include "blocks/ports.h"

namespace gr::otfs
{
namespace
{

class burst_shaper_impl : public burst_shaper, public frame_block
{
public:
    burst_shaper_impl(const frame_format::sptr& format, const burst_writer::options& options)
        : gr::block("otfs_burst_shaper", antenna_ports(format->spec().tx_antennas),
                    antenna_ports(format->spec().tx_antennas)),
          frame_block(format->body_length(), format->body_length()),
          d_bursts(format, options,
                   {[this](auto... given) { return emit(given...); },
                    [this](auto... given) { emit_tag(given...); }})
    {
        set_relative_rate(d_bursts.period_samples(), format->body_length());
        for (int port = 0; port < format->spec().tx_antennas; port++)
            set_min_output_buffer(port,
                                  std::clamp(2 * d_bursts.lone_burst_samples(), 1 << 15, 1 << 20));
    }

    bool start() override
    {
        d_bursts.reset();
        return frame_block::start();
    }

private:
    void process(const frame& in) override
    {
        const auto copy = [&](int port, gr_complex* body) {
            std::copy_n(in.items(port), in.length, body);
        };
        try {
            const auto name = pmt::dict_ref(in.info, d_mcs_key, d_default_mcs);
            d_bursts.add(mcs::parse(pmt::write_string(name)), in.info, frame_orders::parse(in.info),
                         copy);
        } catch (const std::invalid_argument& error) {
            drop_frame(error.what());
        }
    }

    bool busy() const override { return d_bursts.should_end(input_ended(*this)); }
    void collect() override { d_bursts.end_burst(); }

    const pmt::pmt_t d_mcs_key = pmt::intern("mcs"), d_default_mcs = pmt::intern("qpsk-1/2");
    burst_writer d_bursts;
};

} // namespace

burst_shaper::sptr burst_shaper::make(frame_format::sptr format, int gap, double level_db,
                                      bool flush, int lead_in)
{
    require(format != nullptr, "the burst shaper needs a format");
    return gnuradio::make_block_sptr<burst_shaper_impl>(
        format, burst_writer::options{gap, level_db, flush, lead_in, std::nullopt});
}

} // namespace gr::otfs
