// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_codec.h"
#include "common/cpu_time.h"
#include "receiver/clip_evidence.h"
#include "receiver/limiter_model.h"
#include "receiver/soft_data.h"
#include "tracking/channel_snapshot.h"

#include <map>

namespace gr::otfs
{

struct engine_options {
    int rx_antennas = 1;
    int max_passes = 0; //!< 0: as many as the format needs
    bool tracking = true;
    bool declip = true;
};

//! One synchronized frame, and what earlier frames say of it.
struct frame_job {
    std::vector<gr_complex> samples; //!< [rx antenna, received_length], at any level
    mcs scheme{0};
    frame_reference reference;
    float effort = 1; //!< the share of the passes that may be used
    std::optional<channel_prior> prior;
    clip_evidence clipping;
    bool survey = true; //!< whether to look for clipping even if the frame decodes at once
};

//! For baselines: the channel as [rx antenna, tx antenna, tap, received_length], and the noise.
struct known_channel {
    const gr_complex* taps;
    float noise_power;
};

struct frame_result {
    std::vector<float> llrs;
    std::vector<gr_complex> symbols;
    bool crc_ok = false;
    std::vector<uint8_t> bytes; //!< the decoded frame, if crc_ok
    int passes = 0;
    float snr_db = 0;
    std::optional<float> clip_db;
    std::optional<clip_evidence> clipping; //!< this frame's own, if it was looked for
    std::optional<doppler_band> band;      //!< if it was learnt
    channel_snapshot channel;
};

//! CPU seconds, for the benchmark.
struct stage_times {
    double estimate = 0, equalize = 0, decode = 0, feed_back = 0;
};

/*!
 * \brief The real-time receiver's loop: estimate, equalize, decode, feed back. See docs/engine.md.
 *
 * A result depends on its job alone, so frames may go to any engine in any order.
 */
class engine
{
public:
    //! The limit on transmit antennas times channel taps: the equalizer's work is its square.
    static constexpr int max_bandwidth = 128;

    engine(frame_format::sptr format, const engine_options& options);

    void receive(const frame_job& job, frame_result& out, const known_channel* truth = nullptr);
    //! The last frame's channel, in the layout of known_channel.
    void write_taps(gr_complex* taps) const;

    //! From now on, add to `times`.
    void measure(stage_times* times) { d_times = times; }

private:
    cpu_timer time(double stage_times::*stage) const
    {
        return cpu_timer(d_times ? &(d_times->*stage) : nullptr);
    }
    bool load(const frame_job& job);
    void assume(const known_channel& truth);
    void estimate(frame_result& out, band_search search);
    void equalize(block_range blocks, float tolerated);
    void observe(block_range blocks);
    void look_for_clipping(const frame_job& job, frame_result& out);
    tap_range strong_taps(block_range blocks, float tolerated) const;
    const std::vector<segment>& segments(block_range blocks);
    int block_start(int block) const;
    int predicted_blocks() const;
    void demap_all(mcs scheme, frame_result& out) const;
    bool decode(frame_codec& codec, bool last, frame_result& out);
    void detect(const frame_job& job, frame_codec& codec, frame_result& out);
    bool cross(const frame_job& job, frame_codec& codec, frame_result& out);
    void iterate(const frame_job& job, frame_codec& codec, frame_result& out);
    void survey(const frame_job& job, frame_codec& codec, frame_result& out);
    void describe(const frame_job& job, frame_result& out) const;

    frame_format::sptr d_format;
    engine_options d_options;
    knot_grid d_grid;
    soft_data d_data;
    limiter_model d_limiter;
    block_range d_all;
    std::map<std::pair<int, int>, std::vector<segment>> d_segments; // for ranges of blocks
    std::unique_ptr<channel_estimator> d_estimator;
    std::unique_ptr<equalizer> d_equalizer;
    codec_cache d_codecs;
    table d_samples;
    float d_level = 0; // the RMS that was divided out of d_samples
    const channel_estimate* d_channel = nullptr;
    const soft_signal* d_sent = nullptr; // d_data's signal, through the limiter if there is one
    correction d_found;
    stage_times* d_times = nullptr;
    std::vector<float> d_posterior;
    bool d_suspect_clipping = false, d_crossing = false;
    bool d_resume = false; // whether the decoder has seen this frame
    std::vector<gr_complex> d_mean;
};

} // namespace gr::otfs
