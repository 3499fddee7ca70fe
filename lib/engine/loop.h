// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_codec.h"
#include "common/cpu_time.h"
#include "engine/frame_job.h"
#include "engine/linear_stage.h"

namespace gr::otfs
{

//! CPU seconds, for the benchmark.
struct stage_times {
    double estimate = 0, equalize = 0, decode = 0, feed_back = 0;
};

//! When an attempt gives up.
struct attempt_limits {
    int passes;
    int patience; //!< passes in a row that may leave the data as uncertain as before
};

//! Roughly the share of the signal's power that may disturb a scheme before it fails.
float tolerable_noise(mcs scheme);

//! Estimate, equalize, decode, feed back. It does as it is told: the choices are the policy's.
class turbo_loop
{
public:
    turbo_loop(const frame_format::sptr& format, const engine_options& options);

    //! Take a frame. Returns whether it can hold a signal. Both must last until finish().
    bool begin(const frame_job& job, frame_result& out);
    //! Run the loop from the pilots alone. Returns whether the CRC passed.
    bool attempt(stage_choice stages, const channel_prior& prior, attempt_limits limits);
    //! Go on with the last attempt, as if the transmitter had clipped at this level.
    bool assume_clipping(float clip_db, attempt_limits limits);
    /*!
     * For blocks that no pilot reaches. In a deep fade their phase can slip by quarter turns, which
     * the constellation cannot show, so the decoder tries each slip in each of the deepest fades.
     */
    bool attempt_with_slips(stage_choice stages, const channel_prior& prior, int passes);
    //! Look at a decoded frame with all its data known, which best shows the channel and clipping.
    void survey();
    //! Fill in the rest of the result.
    void finish();

    //! Of this frame, over all attempts. A pass equalizes every block once.
    int passes() const { return (d_block_visits + d_all.end - 1) / d_all.end; }
    const linear_stage& linear() const { return d_linear; }
    //! From now on, add to `times`.
    void measure(stage_times* times) { d_times = times; }

private:
    static constexpr int early_iterations = 15; // of the decoder, in a pass that is not the last

    bool iterate(attempt_limits limits);
    bool bootstrap_blocks(bool band_known, int passes, bool with_decoder);
    void complete_outputs();

    void restart(stage_choice stages, const channel_prior& prior);
    void estimate_from_decoded();
    void estimate(band_search search, float tolerance = 1);
    void equalize(block_range blocks, float tolerable_noise, bool look_for_clipping);
    bool decode(int iterations);
    void feed_back();
    void demap_symbols();
    cpu_timer time(double stage_times::*stage) const
    {
        return cpu_timer(d_times ? &(d_times->*stage) : nullptr);
    }

    const bool d_declip;
    linear_stage d_linear;
    const block_range d_all;
    codec_cache d_codecs;
    std::vector<float> d_extrinsic;
    std::vector<gr_complex> d_encoded;
    stage_times* d_times = nullptr;

    // Of the frame in hand.
    const frame_job* d_job = nullptr;
    frame_result* d_out = nullptr;
    frame_codec* d_codec = nullptr;
    int d_block_visits = 0;
    std::optional<float> d_assumed_clip_db;
    bool d_resume = false; // whether the decoder has seen this attempt
};

} // namespace gr::otfs
