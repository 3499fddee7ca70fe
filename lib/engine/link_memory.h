// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/sender_memory.h"

#include <deque>
#include <list>

namespace gr::otfs
{

/*!
 * \brief What the engine carries from frame to frame, kept apart for each sender.
 *
 * The prior for frame n comes from frames up to n - lag. That many can then be decoded at once, and
 * the results do not depend on the count of threads or on their timing.
 *
 * A sender is known by its carrier offset and, once a frame is decoded, by its header's stream.
 */
class link_memory
{
public:
    static constexpr int lag = 4;

    link_memory(frame_format::sptr format, const engine_options& options);

    //! Fill in what is known of the next frame. At most lag - 1 results may be outstanding.
    void prepare(frame_job& job);
    //! Take each prepared frame's result, in order.
    void record(const frame_result& result);

private:
    //! What tells one frame's sender from another's.
    struct identity {
        uint64_t frame, burst; // counts of each
        double carrier_offset_hz;
        std::optional<uint32_t> stream;
    };
    struct sender {
        identity last; // of its newest frame
        sender_memory memory;
    };

    bool may_be_one(const identity& a, const identity& b) const;
    void file(const identity& from, const frame_findings& found);

    frame_format::sptr d_format;
    engine_options d_options;
    double d_max_jump_hz;
    std::deque<std::pair<identity, frame_findings>> d_recent; // the last frames prepared
    size_t d_outstanding = 0;
    uint64_t d_frames = 0, d_bursts = 0;
    std::list<sender> d_senders; // the one last heard comes first
};

} // namespace gr::otfs
