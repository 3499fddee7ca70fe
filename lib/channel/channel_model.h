// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/multipath.h"
#include "channel/power_meter.h"

namespace gr::otfs
{

/*!
 * \brief The whole channel: multipath, then the receiver's clock, its carrier and its noise.
 *
 * The output is the same, bit for bit, however the input is cut. One thread at a time.
 */
class channel_model
{
public:
    static constexpr size_t max_paths = 4096;
    static constexpr int max_rays = 256;
    static constexpr double max_clock_offset_ppm = 1e4;

    //! One vector for each receive antenna.
    using outputs = std::vector<std::vector<gr_complex>>;

    //! \throws std::invalid_argument with the reason
    explicit channel_model(const channel_spec& spec);

    const channel_spec& spec() const { return d_spec; }
    //! Change anything but the antenna counts. Phases and timing carry on.
    void configure(const channel_spec& spec);
    //! Take `count` samples for each transmit antenna, and append what they complete.
    void process(const gr_complex* const* inputs, int count, outputs& out);
    //! Append the rest of the response to the input so far.
    void flush(outputs& out);

private:
    //! Outputs over which frequency, clock rate, gain and noise level stand still.
    static constexpr int segment_length = 64;

    void begin_segment();
    void draw_noise(float power);
    void receive(outputs& out);

    channel_spec d_spec;
    multipath d_multipath;
    power_meter d_meter;
    std::vector<split_samples> d_arrived; //!< on the transmitter's clock
    int64_t d_position = 0;               //!< the input that the next output follows
    double d_fraction = 0, d_slip = 0;    //!< of a sample, and its growth for each output
    double d_time_s = 0, d_phase_turns = 0, d_drifted_hz = 0;
    double d_closest_range_m = 0, d_power_gain = 0;
    std::array<gr_complex, segment_length> d_carrier;
    split_samples d_noise; //!< [antenna, output of the segment]
    int d_segment_done = segment_length;
    uint64_t d_random_state[2];
};

} // namespace gr::otfs
