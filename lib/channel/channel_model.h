// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/amplifier.h"
#include "channel/interferer_source.h"
#include "channel/multipath.h"
#include "channel/power_meter.h"
#include "channel/receiver_faults.h"

namespace gr::otfs
{

/*!
 * \brief The whole channel: the amplifier, multipath, the receiver's clock and carrier, and then
 * noise and interferers and the receiver's faults.
 *
 * The output is the same, bit for bit, however the input is cut. One thread at a time.
 */
class channel_model
{
public:
    static constexpr size_t max_paths = 4096;
    static constexpr size_t max_interferers = 64;
    static constexpr int max_rays = 256;
    static constexpr double max_clock_offset_ppm = 1e4;

    //! One vector for each receive antenna.
    using outputs = std::vector<std::vector<gr_complex>>;

    //! \throws std::invalid_argument with the reason
    explicit channel_model(const channel_spec& spec);

    channel_model(channel_model&&) = default;
    channel_model& operator=(channel_model&&) = default;

    const channel_spec& spec() const { return d_spec; }
    //! Change anything but the antenna counts. Phases and timing carry on.
    void configure(const channel_spec& spec);
    //! The input's likely power, which sets the noise until it has been measured.
    void assume_signal_power(double power);
    //! Take `count` samples for each transmit antenna, and append what they complete.
    void process(const gr_complex* const* inputs, int count, outputs& out);
    //! Append the rest of the response to the input so far.
    void flush(outputs& out);

private:
    //! Outputs over which frequency, clock rate, gain and noise level stand still.
    static constexpr int segment_length = interferer_source::segment_length;

    double amplified_power(double input_power) const;
    void configure_interferers(const std::vector<interferer_settings>& all);
    void begin_segment();
    void add_phase_noise();
    void erase_stretches();
    void draw_noise_and_interference();
    void receive(outputs& out);

    channel_spec d_spec;
    amplifier d_amplifier;
    std::vector<gr_complex> d_amplified; //!< [antenna, input]
    multipath d_multipath;
    receiver_faults d_faults;
    power_meter d_meter;
    std::vector<split_samples> d_arrived; //!< on the transmitter's clock
    int64_t d_position = 0;               //!< the input that the next output follows
    double d_fraction = 0, d_slip = 0;    //!< of a sample, and its growth for each output
    double d_time_s = 0, d_phase_turns = 0, d_drifted_hz = 0;
    double d_closest_range_m = 0, d_power_gain = 0;
    double d_path_gain = 1;      //!< the amplitude that attenuation_db leaves
    double d_received_power = 0; //!< the mean that this segment's noise is counted from
    double d_given_power = 0;    //!< signal_power, behind the amplifier
    std::array<gr_complex, segment_length> d_carrier;
    split_samples d_noise; //!< with the interferers; [antenna, output of the segment]
    int d_segment_done = segment_length;
    random_source d_noise_random, d_erasure_random, d_phase_random;
    std::vector<interferer_source> d_interferers;
    double d_stretch_left = 0; //!< outputs until the next stretch that may be erased
    bool d_erased = false;
};

} // namespace gr::otfs
