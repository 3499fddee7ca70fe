// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/mcs.h"
#include "engine/clip_evidence.h"
#include "tracking/channel_snapshot.h"

namespace gr::otfs
{

struct engine_options {
    int rx_antennas = 1;
    int max_passes = 0; //!< the budget of one frame, over all its attempts; 0 for the default
    bool tracking = true;
    bool declip = true;
    bool fast_path = true;
};

//! One synchronized frame, and what earlier frames say of it.
struct frame_job {
    std::vector<gr_complex> samples; //!< [rx antenna, received_length], at any level
    mcs scheme{0};
    frame_reference reference;
    float effort = 1;          //!< the share of the budget that may be used
    bool show_symbols = false; //!< equalize as well as can be, even if less would decode
    channel_prior statistics;  //!< the sender's recent tap powers and noise, if known
    std::optional<channel_prior> prediction; //!< the tracker's, or the truth for a baseline
    clip_evidence clipping;
    bool survey = true; //!< whether to study the frame again once it is decoded
};

struct frame_result {
    std::vector<float> llrs;
    std::vector<gr_complex> symbols; //!< if the job asked to show them
    bool crc_ok = false;
    std::vector<uint8_t> bytes; //!< the decoded frame, if crc_ok
    int passes = 0, pass_budget = 0;
    bool fast_path = false; //!< whether the frequency-domain stages were all that ran
    float snr_db = 0;
    std::optional<float> clip_db;
    std::optional<clip_evidence> clipping; //!< this frame's own, if it was looked for
    std::optional<doppler_band> band;      //!< if it was learnt
    channel_snapshot channel;
};

} // namespace gr::otfs
