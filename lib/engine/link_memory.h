// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"
#include "tracking/channel_tracker.h"

#include <deque>

namespace gr::otfs
{

/*!
 * \brief What the engine carries from frame to frame.
 *
 * A frame is told only of those at least `lag` frames older. That many can then be in the works at
 * once, and the results do not depend on the count of threads or on their timing.
 */
class link_memory
{
public:
    static constexpr int lag = 4;

    link_memory(const frame_format& format, const engine_options& options);

    //! Fill in what is known of the next frame. At most lag - 1 results may be outstanding.
    void prepare(frame_job& job);
    //! Take each prepared frame's result, in order.
    void record(const frame_result& result);

private:
    struct lesson {
        uint64_t transmitter;
        std::optional<clip_evidence> clipping;
        std::optional<doppler_band> band;
        channel_snapshot channel;
    };

    void learn(const lesson& from);
    void learn_band(const lesson& from);
    void predict(frame_job& job);
    //! The middle of the spectrum in d_prediction, as `frame` sees it, in cycles a symbol.
    float tracked_centre(const frame_reference& frame) const;

    bool d_tracking;
    knot_grid d_grid;
    double d_symbol_rate, d_max_jump_hz;
    std::deque<lesson> d_lessons; // of the last frames prepared
    size_t d_outstanding = 0;
    uint64_t d_transmitter = 0, d_frames = 0; // a count of changes, and of frames since the last
    double d_carrier_offset_hz = 0;
    clip_evidence d_clipping;
    channel_tracker d_tracker;
    channel_prediction d_prediction;
    float d_noise = 0;                           // ahead of the synchronizer's scaling
    std::optional<std::array<float, 2>> d_reach; // of the band, below and above the tracked centre
};

} // namespace gr::otfs
