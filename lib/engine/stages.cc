// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/stages.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

// A tap is a straight line within a slot. That errs by -22 dB when a ray turns by this many
// radians.
constexpr double max_slot_turn = 1.5;
// A slot's channel shows in its own known rows only if they have this share of the data's power.
constexpr float least_pilot_power = 0.5f;

} // namespace

std::unique_ptr<channel_estimator> make_estimator(estimator_type type, const frame_format& format,
                                                  const knot_grid& grid)
{
    switch (type) {
    case estimator_type::bayesian:
        return make_bayesian_estimator(grid);
    case estimator_type::frequency_domain:
        return make_fft_estimator(grid, slot_layout(format));
    }
    return nullptr;
}

std::unique_ptr<equalizer> make_equalizer(equalizer_type type, const frame_format& format,
                                          const knot_grid& grid, const std::vector<bool>& unknown)
{
    switch (type) {
    case equalizer_type::banded:
        return make_banded_equalizer(grid, unknown);
    case equalizer_type::frequency_domain:
        return make_fft_equalizer(grid, slot_layout(format));
    }
    return nullptr;
}

bool suits_frequency_domain(const frame_format& format)
{
    const auto& s = format.spec();
    const slot_layout layout(format);
    // The outer half of the pulse's tails may reach past the known rows: they are 25 dB down.
    // The stages work on whole vectors, which neither the known rows nor the data may be short of.
    const int reach = format.channel_taps() - 1 - frame_format::postcursor_taps;
    if (s.guard != guard_type::known_rows || s.blocks != 1 || s.tx_antennas > max_fft_antennas ||
        s.guard_length < std::max(reach, max_lanes) || layout.data_length() < s.guard_length ||
        2 * M_PI * s.max_doppler_hz / s.symbol_rate * s.delay_bins > max_slot_turn ||
        std::any_of(s.window.begin(), s.window.end(), [](float gain) { return gain != 1; }))
        return false;
    const float amplitude = s.data_amplitude.back();
    float pilot_energy = 0;
    for (size_t cell = 0; cell < s.known.size(); cell++)
        if (int(cell % s.delay_bins) < layout.known_rows)
            pilot_energy += std::norm(s.known[cell]);
        else if (s.known[cell] != 0.0f || s.data_amplitude[cell] != amplitude)
            return false;
    return pilot_energy > least_pilot_power * amplitude * amplitude * layout.known_rows *
                              s.doppler_bins * s.tx_antennas;
}

} // namespace gr::otfs
