// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/clip_evidence.h"
#include "engine/limiter_model.h"
#include "engine/soft_data.h"
#include "engine/stages.h"
#include "tracking/channel_snapshot.h"

#include <map>

namespace gr::otfs
{

//! The half of a pass that knows no constellation and no code: from soft data to better symbols.
class linear_stage
{
public:
    linear_stage(frame_format::sptr format, int rx_antennas);

    //! Take [rx antenna, received_length] at any level. Returns whether they can hold a signal.
    bool take(const gr_complex* samples);
    //! Start on those samples with only the preamble and the pilots known.
    void restart(stage_choice stages, mcs scheme, const channel_prior& prior);
    soft_data& data() { return d_data; }
    block_range all_blocks() const { return {0, d_format->spec().blocks}; }

    //! Learn the channel from data() as a limiter at `clip_db`, if any, would have sent it.
    const channel_estimate& estimate(std::optional<float> clip_db, band_search search,
                                     float tolerance = 1);
    //! The beliefs about the blocks ahead of this one will stay as they are. 0 takes that back.
    void settle(int block);
    //! See equalizer::run().
    void equalize(block_range blocks, float tolerable_noise);
    //! After equalize() of all blocks, and ahead of observe().
    clip_evidence look_for_clipping();
    //! Carry what equalize() found into data().
    void observe(block_range blocks);

    //! How many blocks, from the first, have a channel known well enough to detect their data.
    int predicted_blocks() const;
    //! The noise's share of the received power.
    float noise() const;
    //! The channel on the scale of the samples. It is zero if they held no signal.
    void describe(channel_snapshot& out) const;
    void write_taps(gr_complex* taps) const;

private:
    int block_start(int block) const;

    frame_format::sptr d_format;
    knot_grid d_grid;
    soft_data d_data;
    limiter_model d_limiter;
    // Each stage is made when it is first chosen.
    std::map<estimator_type, std::unique_ptr<channel_estimator>> d_estimators;
    std::map<equalizer_type, std::unique_ptr<equalizer>> d_equalizers;
    channel_estimator* d_estimator = nullptr;
    equalizer* d_equalizer = nullptr;
    table d_samples;
    float d_level = 0; // the RMS that was divided out of d_samples
    const channel_estimate* d_channel = nullptr;
    const soft_signal* d_sent = nullptr; // d_data's signal, through the limiter if there is one
    correction d_found;
};

} // namespace gr::otfs
