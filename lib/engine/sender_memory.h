// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/frame_job.h"
#include "tracking/channel_tracker.h"

namespace gr::otfs
{

//! The part of a frame's result that later frames learn from.
struct frame_findings {
    std::optional<clip_evidence> clipping;
    std::optional<doppler_band> band;
    channel_snapshot channel;
    bool fast_path = false;
};

//! What one transmitter's frames have shown of its amplifier and its channel.
class sender_memory
{
public:
    sender_memory(const frame_format& format, const engine_options& options);

    void learn(const frame_findings& found);
    //! Fill in the job's priors and clipping.
    void advise(frame_job& job);
    //! Count a frame, and say whether it is time for a survey.
    bool survey_due();

private:
    void learn_statistics(const channel_snapshot& channel);
    void learn_band(const frame_findings& found);
    void predict(frame_job& job);
    //! The middle of the spectrum in d_prediction, as `frame` sees it, in cycles a symbol.
    float tracked_centre(const frame_reference& frame) const;

    bool d_tracking;
    knot_grid d_grid;
    double d_symbol_rate;
    uint64_t d_frames = 0;
    int d_easy_frames = 0; // in a row that the fast path decoded
    clip_evidence d_clipping;
    std::vector<float> d_tap_power; // on the scale of the synchronizer's frames; empty at first
    float d_noise = 0;              // ahead of the synchronizer's scaling
    std::optional<channel_tracker> d_tracker;
    channel_prediction d_prediction;
    std::optional<std::array<float, 2>> d_reach; // of the band, below and above the tracked centre
};

} // namespace gr::otfs
