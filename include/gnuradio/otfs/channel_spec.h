// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <limits>
#include <memory>
#include <string>
#include <vector>

namespace gr::otfs
{

//! Acts as `gain * exp(j 2 pi doppler_hz (t - delay_s)) * x(t - delay_s)`.
struct channel_path {
    double delay_s = 0;
    double doppler_hz = 0;
    std::complex<double> gain = 1;
};

//! A satellite's distance, sampled evenly from the channel's first sample on.
struct trajectory {
    double carrier_hz = 0;
    double step_s = 0;
    std::vector<double> range_m; //!< empty for no satellite
};

//! Another user of the band. A width, time or rate of 0 takes the default of its kind.
struct interferer {
    std::string kind = "none"; //!< none, noise, hopping, pulses, tone, fsk, wifi or recording
    double level_db = 0;       //!< its power while it is on, over the mean received signal's
    double frequency_hz = 0;   //!< from the receiver's centre
    double width_hz = 0;
    double period_s = 0; //!< from one burst or hop to the next
    double on_s = 0;     //!< the length of a burst
    double span_hz = 0;  //!< the band that the hops stay in
    double baud = 0;     //!< of FSK
    //! A recording at the channel's sample rate. `level_db` is the level of a power of 1 in it.
    std::shared_ptr<const std::vector<std::complex<float>>> recording = {};
};

//! A row of an amplifier's table. An input amplitude of 1 is full scale.
struct amplifier_point {
    double input = 0;
    double gain_db = 0;
    double phase_deg = 0;
};

//! What defines a channel. docs/channel.md describes each field.
struct channel_spec {
    double sample_rate = 0;
    std::string profile = "none";
    double doppler_hz = 0;           //!< the largest shift of a profile's rays
    double delay_spread_s = 363e-9;  //!< RMS, for the TDL profiles
    int rays = 16;                   //!< in each fading tap; 1 gives a sparse channel
    std::vector<channel_path> paths; //!< in place of a profile
    double snr_db = std::numeric_limits<double>::infinity();
    double samples_per_symbol = 2;
    double signal_power = 0; //!< of all inputs together while on; 0 to measure it
    double carrier_offset_hz = 0;
    double carrier_drift_hz_per_s = 0;
    double clock_offset_ppm = 0; //!< positive when the receiver's clock is slow
    trajectory satellite;
    int tx_antennas = 1;
    int rx_antennas = 1;
    uint64_t seed = 0;
    std::vector<interferer> interferers = {};
    std::string amplifier = "none";                    //!< or a measured one: gan or cmos
    std::vector<amplifier_point> amplifier_table = {}; //!< in place of a named amplifier
    double amplifier_drive_db = 0; //!< a gain ahead of the amplifier, undone behind it
    double train_position_m = 0;   //!< how far the train of an HST profile has come at the start
    double attenuation_db = 0;     //!< of the signal alone; infinite for an outage
    double erasure_share = 0;      //!< the chance that the signal is missing from a stretch
    double erasure_s = 2e-3;       //!< the length of those stretches
    double linewidth_hz = 0;       //!< of the oscillators' phase noise
    double dc_offset_db = -std::numeric_limits<double>::infinity(); //!< over the received signal
    double iq_image_db = -std::numeric_limits<double>::infinity();
    double output_gain_db = 0; //!< of all that is received, ahead of the converter
    int adc_bits = 0;          //!< of a converter that saturates at 1; 0 for none
};

} // namespace gr::otfs
