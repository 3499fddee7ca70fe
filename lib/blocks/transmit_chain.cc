// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/transmit_chain.h"

#include "blocks/ports.h"
#include "blocks/scheduler_progress.h"
#include "frame/clip.h"

namespace gr::otfs
{

transmit_chain::transmit_chain(const frame_format::sptr& format, const std::string& mcs,
                               int packet_bytes, const burst_writer::options& options)
    : gr::block("otfs_transmit_chain", gr::io_signature::make(0, 1, 1),
                antenna_ports(format->spec().tx_antennas)),
      packet_block(*format, mcs, packet_bytes), d_format(format), d_mapper(format),
      d_grids(format->spec().known.size()),
      d_bursts(format, options,
               {[this](int port, int length, const pmt::pmt_t& info) {
                    d_samples += port == 0 ? length : 0;
                    return emit(port, length, info);
                },
                [this](auto... given) { emit_tag(given...); }})
{
    // With the default buffer this thread and the next would wake for each frame.
    constexpr int least_buffer_items = 1 << 17, most_buffer_items = 1 << 20;
    for (int port = 0; port < format->spec().tx_antennas; port++)
        set_min_output_buffer(port, std::clamp(2 * d_bursts.lone_burst_samples(),
                                               least_buffer_items, most_buffer_items));
}

void transmit_chain::set_clip_db(double clip_db) { d_clip_amplitude = clip_amplitude(clip_db); }

double transmit_chain::backlog_s()
{
    double samples = double(waiting_frames() + d_holds_frame) * d_bursts.period_samples();
    if (const auto taken = items_taken(*this))
        samples += d_samples - *taken;
    return samples / d_format->sample_rate();
}

bool transmit_chain::start()
{
    d_bursts.reset();
    count_held();
    d_samples = nitems_written(0);
    return packet_block::start();
}

void transmit_chain::send(const coded_frame& frame)
{
    const float amplitude = d_clip_amplitude;
    d_mapper.insert_pilots(frame.symbols, d_grids.data());
    d_bursts.add(frame.scheme, frame.info, frame.orders, [&](int antenna, gr_complex* body) {
        d_mapper.modulate(&d_grids[antenna * d_format->cells()], body);
        clip(body, body, d_format->body_length(), amplitude);
    });
    count_held();
}

bool transmit_chain::busy() const
{
    // With no byte stream, the flowgraph's "done" message is the end of the input.
    const bool ended = input_ended(*this) || const_cast<transmit_chain*>(this)->finished();
    return packet_block::busy() || d_bursts.should_end(ended || input_paused());
}

void transmit_chain::collect()
{
    d_bursts.end_burst(input_paused());
    count_held();
}

} // namespace gr::otfs
