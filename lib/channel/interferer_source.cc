// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interferer_source.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

interferer_source::interferer_source(const interferer_settings& settings, int antennas,
                                     random_source random)
    : d_settings(settings), d_random(random), d_signal(interferer_signal::make(settings.kind))
{
    for (int antenna = 0; antenna < antennas; antenna++)
        d_antenna_phasors.push_back(std::polar(1.0, 2 * M_PI * d_random.uniform()));
    d_carrier.fill(1);
    restart_bursts();
}

void interferer_source::configure(const interferer_settings& settings)
{
    const bool same_rhythm = settings.period == d_settings.period && settings.on == d_settings.on;
    d_settings = settings;
    if (!same_rhythm)
        restart_bursts();
    else if (d_signal)
        tune(false);
}

void interferer_source::restart_bursts()
{
    // The bursts began some periods ago, so the first sample falls anywhere in their rhythm.
    constexpr int periods_ago = 8;
    d_next_burst = -(periods_ago + d_random.uniform()) * d_settings.period;
}

void interferer_source::begin_burst()
{
    const auto& s = d_settings;
    double on = s.on, off = s.period - s.on;
    if (s.period == 0) {
        on = INFINITY;
    } else if (s.kind == interferer_kind::wifi) {
        // Packets of many lengths, which arrive at random.
        on *= 0.25 + 1.5 * d_random.uniform();
        off *= -std::log(1 - d_random.uniform());
    }
    d_burst_end = d_next_burst + on;
    d_next_burst = d_burst_end + off;
    tune(true);
}

void interferer_source::tune(bool new_burst)
{
    const double frequency = d_signal->tune(d_settings, new_burst, d_random);
    if (frequency == d_frequency)
        return;
    d_frequency = frequency;
    const auto turn = std::polar(1.0, 2 * M_PI * frequency);
    std::complex<double> phasor = 1;
    for (auto& value : d_carrier) {
        value = gr_complex(phasor);
        phasor *= turn;
    }
}

void interferer_source::add_run(split_samples& sum, int first, int count, double amplitude)
{
    gr_complex samples[segment_length];
    d_signal->generate(samples, count, d_random);
    const auto start = std::polar(amplitude, 2 * M_PI * d_phase_turns);
    for (const auto& phasor : d_antenna_phasors) {
        const gr_complex gain(start * phasor);
        for (int n = 0; n < count; n++) {
            const gr_complex value = samples[n] * d_carrier[n] * gain;
            sum.re[first + n] += value.real();
            sum.im[first + n] += value.imag();
        }
        first += segment_length;
    }
}

void interferer_source::add_to(split_samples& sum, double signal_power)
{
    if (!d_signal)
        return;
    const double amplitude = std::sqrt(signal_power * d_settings.power);
    for (int n = 0; n < segment_length;) {
        while (d_next_burst <= n)
            begin_burst();
        const bool on = n < d_burst_end;
        const int end =
            std::ceil(std::min<double>(on ? d_burst_end : d_next_burst, segment_length));
        if (on)
            add_run(sum, n, end - n, amplitude);
        d_phase_turns += d_frequency * (end - n);
        n = end;
    }
    d_phase_turns -= std::floor(d_phase_turns);
    d_burst_end -= segment_length;
    d_next_burst -= segment_length;
}

} // namespace gr::otfs
