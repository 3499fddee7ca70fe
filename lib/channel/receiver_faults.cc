// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/receiver_faults.h"

#include "common/require_range.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

float amplitude(const char* name, double level_db, double lowest_db, double highest_db)
{
    require_range(name, level_db, lowest_db, highest_db);
    return std::pow(10, level_db / 20);
}

} // namespace

receiver_faults::receiver_faults(const channel_spec& spec)
    : d_image(amplitude("iq_image_db", spec.iq_image_db, -INFINITY, 0)),
      d_dc_offset(amplitude("dc_offset_db", spec.dc_offset_db, -INFINITY, 120)),
      d_gain(amplitude("output_gain_db", spec.output_gain_db, -200, 200))
{
    if (spec.adc_bits != 0) {
        require_range("adc_bits", spec.adc_bits, 2, 24);
        d_steps = 1 << (spec.adc_bits - 1);
    }
}

void receiver_faults::apply(gr_complex* samples, int count, double signal_power) const
{
    if (d_image != 0 || d_dc_offset != 0 || d_gain != 1) {
        const float offset = d_dc_offset * std::sqrt(signal_power);
        for (int n = 0; n < count; n++)
            samples[n] = (samples[n] + d_image * std::conj(samples[n]) + offset) * d_gain;
    }
    if (d_steps == 0)
        return;
    const auto converted = [&](float value) {
        return std::clamp(std::rint(value * d_steps), -d_steps, d_steps - 1) / d_steps;
    };
    for (int n = 0; n < count; n++)
        samples[n] = {converted(samples[n].real()), converted(samples[n].imag())};
}

} // namespace gr::otfs
