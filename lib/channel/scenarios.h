// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

//! The standard channels that come with Doppler shifts of their own.
namespace gr::otfs
{

constexpr double light_speed_m_per_s = 299792458;

//! A channel between two vehicles. The first tap is steady.
struct vehicle_scenario {
    struct tap {
        double delay_s, power_db;
        double doppler_hz; //!< it fades with half a Jakes spectrum, from 0 to this
    };
    std::string name;
    std::vector<tap> taps;
};

//! A train that passes a row of radio heads. It starts midway between two of them.
struct train_scenario {
    enum class heard {
        //! One path whose shift never jumps: it sweeps down at one head, and up at the next.
        one_continuous,
        nearest_head,
        four_nearest_heads
    };
    struct path {
        double delay_s, amplitude;
        double cosine; //!< of the angle between the track and the head
    };

    std::string name;
    double head_spacing_m, track_distance_m, speed_kmh, doppler_hz;
    heard heads;

    //! The one that was asked for, or the standard's for 0.
    double largest_shift_hz(double asked_hz) const { return asked_hz > 0 ? asked_hz : doppler_hz; }
    int path_count() const { return heads == heard::four_nearest_heads ? 4 : 1; }
    double longest_delay_s() const;
    //! A head keeps its index for as long as it is heard. The powers sum to 1.
    path path_at(double position_m, int index) const;
};

std::vector<std::string> scenario_names();
//! Null for any other name.
const vehicle_scenario* find_vehicle_scenario(const std::string& name);
const train_scenario* find_train_scenario(const std::string& name);

} // namespace gr::otfs
