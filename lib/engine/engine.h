// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_codec.h"
#include "common/cpu_time.h"
#include "engine/linear_stage.h"

namespace gr::otfs
{

struct engine_options {
    int rx_antennas = 1;
    int max_passes = 0; //!< 0: the engine's own choice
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
    bool survey = true; //!< whether to study the frame again once it is decoded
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

    engine(const frame_format::sptr& format, const engine_options& options);

    void receive(const frame_job& job, frame_result& out, const known_channel* truth = nullptr);
    //! The last frame's channel, in the layout of known_channel.
    void write_taps(gr_complex* taps) const { d_linear.write_taps(taps); }
    //! From now on, add to `times`.
    void measure(stage_times* times) { d_times = times; }

private:
    const channel_prior& first_guess() const;
    void attempt(const channel_prior& prior, const known_channel* truth = nullptr);
    void retry();
    bool cross(bool guided);
    void iterate();
    void survey();

    void estimate(band_search search, float tolerance = 1);
    void equalize(block_range blocks, float tolerated, bool look_for_clipping);
    void demap_symbols();
    bool decode(bool last);
    cpu_timer time(double stage_times::*stage) const
    {
        return cpu_timer(d_times ? &(d_times->*stage) : nullptr);
    }

    engine_options d_options;
    linear_stage d_linear;
    block_range d_all;
    codec_cache d_codecs;
    std::vector<float> d_posterior;
    std::vector<gr_complex> d_encoded;
    stage_times* d_times = nullptr;

    // Of the frame in hand.
    const frame_job* d_job = nullptr;
    frame_result* d_out = nullptr;
    frame_codec* d_codec = nullptr;
    std::optional<float> d_guessed_clip_db;
    bool d_resume = false; // whether the decoder has seen it
};

} // namespace gr::otfs
