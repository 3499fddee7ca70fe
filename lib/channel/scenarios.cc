// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/scenarios.h"

#include "channel/names.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

// 3GPP TS 36.141 table B.3-2, TS 36.101 table B.3A-1 and TS 38.521-4 table B.3.3-1.
const std::vector<train_scenario>& train_scenarios()
{
    using heard = train_scenario::heard;
    static const std::vector<train_scenario> all = {
        {"HST-open", 1000, 50, 500, 1944, heard::one_continuous},
        {"HST-tunnel", 300, 2, 500, 1944, heard::one_continuous},
        {"HST-SFN", 1000, 50, 350, 872, heard::four_nearest_heads},
        {"HST-DPS", 700, 150, 500, 870, heard::nearest_head},
    };
    return all;
}

// The five channels that IEEE 802.11p radios are tested with.
const std::vector<vehicle_scenario>& vehicle_scenarios()
{
    static const std::vector<vehicle_scenario> all = {
        {"V2V-rural-LOS", {{0, 0, 0}, {83e-9, -14, 492}, {183e-9, -17, -295}}},
        {"V2V-urban-approaching-LOS",
         {{0, 0, 0}, {117e-9, -8, 236}, {183e-9, -10, -157}, {333e-9, -15, 492}}},
        {"V2V-urban-crossing-NLOS",
         {{0, 0, 0}, {267e-9, -3, 295}, {400e-9, -5, -98}, {533e-9, -10, 591}}},
        {"V2V-highway-LOS",
         {{0, 0, 0}, {100e-9, -10, 689}, {167e-9, -15, -492}, {500e-9, -20, 886}}},
        {"V2V-highway-NLOS", {{0, 0, 0}, {200e-9, -2, 689}, {433e-9, -5, -492}, {700e-9, -7, 886}}},
    };
    return all;
}

} // namespace

double train_scenario::longest_delay_s() const
{
    const double farthest_m = std::hypot(2 * head_spacing_m, track_distance_m);
    return heads == heard::four_nearest_heads ? farthest_m / light_speed_m_per_s : 0;
}

train_scenario::path train_scenario::path_at(double position_m, int index) const
{
    // Head k stands at k + 1/2 spacings. This is how far ahead the heard one of k = index, modulo
    // the number of paths, is.
    const auto ahead_m = [&](int k) {
        const double cycle_m = path_count() * head_spacing_m;
        const double ahead = (k + 0.5) * head_spacing_m - position_m;
        return ahead - cycle_m * std::ceil(ahead / cycle_m - 0.5);
    };
    const auto squared_distance = [&](int k) {
        return std::pow(ahead_m(k), 2) + std::pow(track_distance_m, 2);
    };
    const double distance_m = std::sqrt(squared_distance(index));
    const double cosine = ahead_m(index) / distance_m;
    if (heads != heard::four_nearest_heads) {
        const bool sweeps_up =
            heads == heard::one_continuous && std::fmod(position_m / head_spacing_m, 2) >= 1;
        return {0, 1, sweeps_up ? -cosine : cosine};
    }
    double power = 0;
    for (int k = 0; k < path_count(); k++)
        power += 1 / squared_distance(k);
    return {distance_m / light_speed_m_per_s, 1 / (distance_m * std::sqrt(power)), cosine};
}

std::vector<std::string> scenario_names()
{
    auto names = names_of(train_scenarios());
    for (const auto& scenario : vehicle_scenarios())
        names.push_back(scenario.name);
    return names;
}

const vehicle_scenario* find_vehicle_scenario(const std::string& name)
{
    return find_named(vehicle_scenarios(), name);
}

const train_scenario* find_train_scenario(const std::string& name)
{
    return find_named(train_scenarios(), name);
}

} // namespace gr::otfs
