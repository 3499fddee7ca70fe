// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/clip_evidence.h"
#include "engine/limiter_model.h"
#include "engine/soft_data.h"
#include "tracking/channel_snapshot.h"

#include <map>

namespace gr::otfs
{

//! For baselines: the channel as [rx antenna, tx antenna, tap, received_length], and the noise.
struct known_channel {
    const gr_complex* taps;
    float noise_power;
};

//! The half of a pass that knows no constellation and no code: from soft data to better symbols.
class linear_stage
{
public:
    linear_stage(frame_format::sptr format, int rx_antennas);

    //! Take [rx antenna, received_length] at any level. Returns whether they can hold a signal.
    bool begin(const gr_complex* samples, mcs scheme, const channel_prior& prior,
               const known_channel* truth);
    soft_data& data() { return d_data; }
    block_range all_blocks() const { return {0, d_format->spec().blocks}; }

    //! Learn the channel from data() as a limiter at `clip_db`, if any, would have sent it.
    const channel_estimate& estimate(std::optional<float> clip_db, band_search search,
                                     float tolerance = 1);
    //! Equalize. Weak taps that hold up to `tolerated` of the power may count as noise.
    void equalize(block_range blocks, float tolerated);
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
    tap_range strong_taps(block_range blocks, float tolerated) const;
    const std::vector<segment>& segments(block_range blocks);
    int block_start(int block) const;

    frame_format::sptr d_format;
    knot_grid d_grid;
    soft_data d_data;
    limiter_model d_limiter;
    std::map<std::pair<int, int>, std::vector<segment>> d_segments; // for ranges of blocks
    std::unique_ptr<channel_estimator> d_estimator;
    std::unique_ptr<equalizer> d_equalizer;
    table d_samples;
    float d_level = 0; // the RMS that was divided out of d_samples
    const channel_estimate* d_channel = nullptr;
    const soft_signal* d_sent = nullptr; // d_data's signal, through the limiter if there is one
    correction d_found;
};

} // namespace gr::otfs
