// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/ray_draw.h"

#include "channel/delay_profile.h"
#include "channel/scenarios.h"
#include "common/require.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace gr::otfs
{
namespace
{

//! The direct ray's share of the largest Doppler shift (3GPP TR 38.901, clause 7.7.2).
constexpr double line_of_sight_doppler = 0.7;

//! The order of the draws is fixed: a seed must mean one channel in every release.
class ray_drawer
{
public:
    explicit ray_drawer(const channel_spec& spec) : d_spec(spec), d_random(spec.seed) {}

    std::vector<drawn_tap> taps;

    void draw_paths(const std::vector<channel_path>& paths)
    {
        for (const auto& path : paths) {
            if (taps.empty() || taps.back().delay_s != path.delay_s)
                taps.push_back({path.delay_s, {}}); // neighbours at one delay share its filter
            add_ray(path.doppler_hz, path.gain);
            taps.back().rays.back().phasor =
                std::polar(1.0, -2 * M_PI * path.doppler_hz * path.delay_s);
        }
    }

    void draw_profile(const std::vector<profile_tap>& profile)
    {
        for (const auto& row : profile) {
            taps.push_back({row.delay_s, {}});
            const int count = row.line_of_sight ? 1 : d_spec.rays;
            for (int k = 0; k < count; k++) {
                const double cosine = sector_cosine(2 * M_PI, k, count);
                add_scattered_ray(d_spec.doppler_hz *
                                      (row.line_of_sight ? line_of_sight_doppler : cosine),
                                  row.power / count);
            }
        }
    }

    void draw_vehicles(const vehicle_scenario& scenario)
    {
        double total = 0, largest_hz = 0;
        for (const auto& row : scenario.taps) {
            total += std::pow(10, row.power_db / 10);
            largest_hz = std::max(largest_hz, std::abs(row.doppler_hz));
        }
        const double scale = d_spec.doppler_hz > 0 ? d_spec.doppler_hz / largest_hz : 1;
        for (const auto& row : scenario.taps) {
            taps.push_back({row.delay_s, {}});
            const int count = row.doppler_hz == 0 ? 1 : d_spec.rays;
            for (int k = 0; k < count; k++)
                add_scattered_ray(scale * row.doppler_hz * sector_cosine(M_PI / 2, k, count),
                                  std::pow(10, row.power_db / 10) / total / count);
        }
    }

    void draw_train(const train_scenario& scenario)
    {
        for (int index = 0; index < scenario.path_count(); index++) {
            const auto path = scenario.path_at(d_spec.train_position_m, index);
            taps.push_back({path.delay_s, {}});
            add_scattered_ray(scenario.largest_shift_hz(d_spec.doppler_hz) * path.cosine,
                              path.amplitude * path.amplitude);
        }
    }

private:
    // The standard distributions differ between libraries.
    double uniform() { return std::ldexp(double(d_random() >> 11), -53); }

    //! One ray from each equal sector of an arc: few rays then come close to the Jakes spectrum.
    double sector_cosine(double arc_rad, int sector, int sectors)
    {
        return std::cos(arc_rad * (sector + uniform()) / sectors);
    }

    void add_scattered_ray(double doppler_hz, double power)
    {
        add_ray(doppler_hz, std::polar(std::sqrt(power), 2 * M_PI * uniform()));
    }

    void add_ray(double doppler_hz, std::complex<double> gain)
    {
        require(std::abs(doppler_hz) <= d_spec.sample_rate / 2, "a path's Doppler shift is ",
                doppler_hz, " Hz; it must be within half the sample rate");
        require(std::abs(gain) <= 1e6, "a path's gain is not finite, or is over 1e6");
        drawn_ray ray{doppler_hz, {gain}};
        for (int pair = 1; pair < d_spec.tx_antennas * d_spec.rx_antennas; pair++)
            ray.gains.push_back(gain * std::polar(1.0, 2 * M_PI * uniform()));
        taps.back().rays.push_back(ray);
    }

    const channel_spec& d_spec;
    std::mt19937_64 d_random;
};

} // namespace

std::vector<drawn_tap> draw_rays(const channel_spec& spec)
{
    ray_drawer drawer(spec);
    if (const auto* train = find_train_scenario(spec.profile)) {
        drawer.draw_train(*train);
    } else if (const auto* vehicles = find_vehicle_scenario(spec.profile)) {
        drawer.draw_vehicles(*vehicles);
    } else if (const auto rows = delay_profile(spec.profile, spec.delay_spread_s);
               rows.size() > 1) {
        drawer.draw_profile(rows);
    } else {
        drawer.draw_paths(spec.paths.empty() ? std::vector<channel_path>(1) : spec.paths);
        return drawer.taps;
    }
    require(spec.paths.empty(), "give either paths or a profile, not both");
    return drawer.taps;
}

} // namespace gr::otfs
