// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <limits>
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
};

} // namespace gr::otfs
