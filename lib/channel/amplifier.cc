// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/amplifier.h"

#include "channel/names.h"
#include "common/require_range.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

struct named_amplifier {
    std::string name;
    std::vector<amplifier_point> table;
};

// A GaN Doherty and a CMOS amplifier, fitted to the measurements published with OpenDPD (Wu et al.,
// Apache-2.0). Gain and phase are relative to those at an input of 0.2; 1 is the largest measured.
const std::vector<named_amplifier>& named_amplifiers()
{
    static const std::vector<named_amplifier> all = {
        {"none", {}},
        {"gan",
         {{0, 0.25, -5.9},    {0.05, 0.01, -2.3},   {0.1, -0.05, -0.4},  {0.15, -0.04, 0.2},
          {0.2, 0, 0},        {0.25, 0.03, -0.8},   {0.3, 0.05, -1.8},   {0.35, 0.04, -3},
          {0.4, 0.02, -4.2},  {0.45, -0.02, -5.4},  {0.5, -0.08, -6.6},  {0.55, -0.14, -7.8},
          {0.6, -0.2, -9},    {0.65, -0.28, -10.3}, {0.7, -0.37, -11.5}, {0.75, -0.47, -12.8},
          {0.8, -0.6, -14.1}, {0.85, -0.74, -15.4}, {0.9, -0.91, -16.7}, {0.95, -1.08, -17.7},
          {1, -1.23, -18.4}}},
        {"cmos", {{0, 0.16, -0.5},   {0.05, 0.05, -0.3}, {0.1, 0.02, -0.2}, {0.15, 0.01, -0.1},
                  {0.2, 0, 0},       {0.25, -0.02, 0.1}, {0.3, -0.04, 0.3}, {0.35, -0.08, 0.5},
                  {0.4, -0.13, 0.8}, {0.45, -0.18, 1.1}, {0.5, -0.24, 1.4}, {0.55, -0.31, 1.8},
                  {0.6, -0.4, 2.2},  {0.65, -0.52, 2.6}, {0.7, -0.68, 3.1}, {0.75, -0.88, 3.7},
                  {0.8, -1.13, 4.2}, {0.85, -1.4, 4.7},  {0.9, -1.68, 5},   {0.95, -1.89, 4.9},
                  {1, -1.93, 4.2}}},
    };
    return all;
}

const std::vector<amplifier_point>& checked_table(const channel_spec& spec)
{
    const auto* named = find_named(named_amplifiers(), spec.amplifier);
    require(named, "unknown amplifier '", spec.amplifier, "': use a table, or one of ",
            comma_separated(names_of(named_amplifiers())));
    const auto& table = spec.amplifier_table;
    if (table.empty())
        return named->table;
    require(named->table.empty(), "give either an amplifier's name or a table, not both");
    require_range("the number of rows in the amplifier's table", table.size(), 2,
                  amplifier::max_rows);
    for (size_t row = 0; row < table.size(); row++) {
        require_range("an amplifier's input", table[row].input, 0, 1e6);
        require_range("an amplifier's gain_db", table[row].gain_db, -120, 120);
        require_range("an amplifier's phase_deg", table[row].phase_deg, -3600, 3600);
        require(row == 0 || table[row].input > table[row - 1].input,
                "an amplifier's input must rise from row to row, and row ", row + 1, " has ",
                table[row].input);
    }
    return table;
}

} // namespace

amplifier::amplifier(const channel_spec& spec) : d_table(checked_table(spec))
{
    require_range("amplifier_drive_db", spec.amplifier_drive_db, -120, 120);
    d_drive = std::pow(10, spec.amplifier_drive_db / 20);
}

gr_complex amplifier::gain(float amplitude) const
{
    const double input = amplitude * d_drive, largest = d_table.back().input;
    const auto above =
        std::upper_bound(d_table.begin() + 1, d_table.end() - 1, input,
                         [](double value, const amplifier_point& p) { return value < p.input; });
    const auto &low = above[-1], &high = *above;
    const double share = std::clamp((input - low.input) / (high.input - low.input), 0.0, 1.0);
    const float nepers = (low.gain_db + share * (high.gain_db - low.gain_db)) * (M_LN10 / 20);
    const float radians = (low.phase_deg + share * (high.phase_deg - low.phase_deg)) * (M_PI / 180);
    const float size = std::exp(nepers) * float(input > largest ? largest / input : 1);
    return {size * std::cos(radians), size * std::sin(radians)};
}

void amplifier::process(const gr_complex* in, gr_complex* out, int count) const
{
    for (int n = 0; n < count; n++)
        out[n] = in[n] == gr_complex(0) ? in[n] : in[n] * gain(std::sqrt(std::norm(in[n])));
}

double amplifier::power_gain(double input_power) const
{
    if (is_absent())
        return 1;
    // A sample's power is exponential. Beyond 16 times the mean lie two millionths of the energy.
    constexpr int steps = 1024;
    constexpr double step = 16.0 / steps;
    double sum = 0;
    for (int k = 0; k < steps; k++) {
        const double ratio = (k + 0.5) * step;
        sum += std::norm(gain(std::sqrt(ratio * input_power))) * ratio * std::exp(-ratio);
    }
    return sum * step;
}

} // namespace gr::otfs
