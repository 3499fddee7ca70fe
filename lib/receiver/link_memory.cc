// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/link_memory.h"

#include <cmath>

namespace gr::otfs
{

link_memory::link_memory(const frame_format& format, const engine_options&)
    : d_max_jump_hz(2 * format.spec().max_doppler_hz +
                    format.spec().symbol_rate / format.frame_length())
{
}

void link_memory::prepare(frame_job& job)
{
    // A pause alone is no new transmitter, and its amplifier stays as it was.
    const auto& frame = job.reference;
    if (!frame.contiguous &&
        std::abs(frame.carrier_offset_hz - d_carrier_offset_hz) > d_max_jump_hz) {
        d_transmitter++;
        d_frames = 0;
        d_clipping = {};
    }
    d_carrier_offset_hz = frame.carrier_offset_hz;
    if (d_lessons.size() == lag) {
        if (d_lessons.front().transmitter == d_transmitter)
            learn(d_lessons.front());
        d_lessons.pop_front();
    }
    d_lessons.push_back({d_transmitter, {}, {}});
    d_outstanding++;

    job.clipping = d_clipping;
    job.survey = d_frames < lag || d_frames % (d_clipping.level_db() ? 8 : 32) == 0;
    d_frames++;
}

void link_memory::record(const frame_result& result)
{
    lesson& own = d_lessons[d_lessons.size() - d_outstanding--];
    own.clipping = result.clipping;
    own.channel = result.channel;
}

void link_memory::learn(const lesson& from)
{
    // Undecoded data is a weaker witness, but the only one when clipping stops every frame.
    if (from.clipping)
        d_clipping = *from.channel.crc_ok ? d_clipping.blended(0.8f, *from.clipping, 1)
                                          : d_clipping.blended(0.95f, *from.clipping, 0.5f);
}

} // namespace gr::otfs
