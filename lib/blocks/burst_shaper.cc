// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/burst_shaper.h>

#include "blocks/dictionary.h"
#include "blocks/frame_block.h"
#include "blocks/ports.h"
#include "blocks/radio_time.h"
#include "frame/frame_shaper.h"
#include "sync/frame_finder.h"

#include <optional>

namespace gr::otfs
{
namespace
{

/*
 * A frame is held until it is known whether another follows, so that a burst's end and its tx_eob
 * reach the radio together with the rest of the last frame.
 */
class burst_shaper_impl : public burst_shaper, public frame_block
{
public:
    burst_shaper_impl(const frame_format::sptr& format, int gap, double level_db, bool flush)
        : gr::block("otfs_burst_shaper", antenna_ports(format->spec().tx_antennas),
                    antenna_ports(format->spec().tx_antennas)),
          frame_block(format->body_length(), format->body_length()), d_gap(gap), d_flush(flush)
    {
        // Where no radio supplies idle samples, these zeros push the burst through the receiver.
        const int zeros = gap || !flush ? gap : frame_finder::lookahead(*format);
        for (int antenna = 0; antenna < format->spec().tx_antennas; antenna++)
            d_shapers.emplace_back(format, antenna, zeros, level_db);
        set_relative_rate(d_shapers[0].length(gap > 0), format->body_length());
        for (size_t port = 0; port < d_shapers.size(); port++)
            set_min_output_buffer(port,
                                  std::clamp(2 * d_shapers[0].length(true), 1 << 15, 1 << 20));
    }

    bool start() override
    {
        d_held = nullptr;
        d_in_burst = false;
        for (auto& shaper : d_shapers)
            shaper.reset();
        return frame_block::start();
    }

private:
    std::optional<mcs> scheme_of(const frame& in)
    {
        const auto name = pmt::dict_ref(in.info, d_mcs_key, d_default_mcs);
        try {
            return mcs::parse(pmt::write_string(name));
        } catch (const std::invalid_argument& error) {
            drop_frame(error.what());
            return std::nullopt;
        }
    }

    void process(const frame& in) override
    {
        const auto scheme = scheme_of(in);
        if (!scheme)
            return;
        if (d_held)
            send(!pmt::is_null(find_entry(in.info, tx_time_key())));
        for (size_t port = 0; port < d_shapers.size(); port++)
            d_shapers[port].load(in.items(port), *scheme);
        d_held = in.info;
        if (const auto more = find_entry(in.info, d_more_key); d_gap || pmt::is_bool(more))
            send(d_gap || pmt::is_false(more));
    }

    bool busy() const override { return d_held && (d_flush || input_ended(*this)); }
    void collect() override { send(true); }

    void send(bool ends_burst)
    {
        for (size_t port = 0; port < d_shapers.size(); port++) {
            const int length = d_shapers[port].length(ends_burst);
            d_shapers[port].write(emit(port, length, d_held), ends_burst);
            if (!d_in_burst)
                emit_tag(port, 0, d_start_key, pmt::PMT_T);
            if (const auto time = find_entry(d_held, tx_time_key()); !pmt::is_null(time))
                emit_tag(port, 0, tx_time_key(), time);
            if (ends_burst)
                emit_tag(port, length - 1, d_end_key, pmt::PMT_T);
        }
        d_in_burst = !ends_burst;
        d_held = nullptr;
    }

    const pmt::pmt_t d_start_key = pmt::intern("tx_sob"), d_end_key = pmt::intern("tx_eob");
    const pmt::pmt_t d_mcs_key = pmt::intern("mcs"), d_default_mcs = pmt::intern("qpsk-1/2");
    const pmt::pmt_t d_more_key = pmt::intern("more");
    int d_gap;
    bool d_flush, d_in_burst = false;
    pmt::pmt_t d_held; // the frame_info of the frame in the shapers
    std::vector<frame_shaper> d_shapers;
};

} // namespace

burst_shaper::sptr burst_shaper::make(frame_format::sptr format, int gap, double level_db,
                                      bool flush)
{
    require(format != nullptr, "the burst shaper needs a format");
    return gnuradio::make_block_sptr<burst_shaper_impl>(format, gap, level_db, flush);
}

} // namespace gr::otfs
