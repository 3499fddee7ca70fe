// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/packet_block.h"
#include "frame/frame_mapper.h"

namespace gr::otfs
{

/*!
 * \brief Packets in, samples out: the block inside otfs.transmitter.
 *
 * It gives the samples of the encoder, pilot inserter, modulator, clipper and burst shaper. In one
 * thread a frame stays in the cache, nothing has to be woken, and the end of the queue is known.
 */
class transmit_chain : public packet_block
{
public:
    transmit_chain(const frame_format::sptr& format, const std::string& mcs, int packet_bytes,
                   const burst_writer::options& options);

    //! Applies from the next frame. Infinity turns clipping off.
    void set_clip_db(double clip_db);
    int lead_in() const { return d_bursts.lead_in(); }
    int trail() const { return d_bursts.trail(); }
    //! The air time of the PDUs and samples that the next block has yet to read.
    double backlog_s();

    bool start() override;

private:
    void send(const coded_frame& frame) override;
    bool busy() const override;
    void collect() override;
    void count_held() { d_holds_frame = d_bursts.holds_frame(); }

    frame_format::sptr d_format;
    frame_mapper d_mapper;
    std::vector<gr_complex> d_grids;
    burst_writer d_bursts;
    std::atomic<float> d_clip_amplitude{INFINITY};
    std::atomic<uint64_t> d_samples{0}; // emitted since the buffers were made
    std::atomic<bool> d_holds_frame{false};
};

} // namespace gr::otfs
