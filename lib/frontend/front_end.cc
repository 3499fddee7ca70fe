// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/front_end.h"

#include "math/sample_kernels.h"

#include <algorithm>

namespace gr::otfs
{
namespace
{
constexpr int block = tone_canceller::block_length, look = spur_finder::look_length;
// The buffer holds this many times what is in use, so that its contents seldom move.
constexpr int slack = 3;
} // namespace

front_end::front_end(const frame_format::sptr& format, int antennas, int lead, bool excision)
    : d_cancellers(antennas, tone_canceller(format)), d_log(*format, antennas),
      d_behind(exciser::lookahead(*format)),
      d_origin(-(std::max(lead, d_behind) / block + 1) * block), d_released(d_origin)
{
    d_samples.assign(antennas, volk::vector<gr_complex>(-d_origin));
    if (excision) {
        d_excisers.assign(antennas, exciser(format));
        d_blankers.assign(antennas, blanker(format));
    }
}

int front_end::lookahead(const frame_format& format)
{
    return block + exciser::lookahead(format) + blanker::lookahead(format);
}

void front_end::make_room(int64_t end)
{
    if (end - d_origin <= int64_t(d_samples[0].size()))
        return;
    // Moving by whole blocks keeps each sample's alignment, and with it the way VOLK rounds.
    const int64_t unused = std::min(d_released, d_ready - d_behind) - d_origin;
    const int64_t shift = std::max<int64_t>(unused, 0) / block * block;
    const int64_t kept = std::max({d_pushed, d_cancelled, d_ready}) - d_origin - shift;
    d_origin += shift;
    for (auto& samples : d_samples) {
        if (shift)
            std::copy_n(samples.begin() + shift, kept, samples.begin());
        samples.resize(std::max<size_t>(samples.size(), slack * (end - d_origin)));
    }
}

void front_end::append_zeros(int64_t first, int64_t end)
{
    make_room(end);
    for (int antenna = 0; antenna < antennas(); antenna++)
        std::fill_n(place(antenna, first), end - first, 0);
}

void front_end::cancel_tones(int count)
{
    for (int antenna = 0; antenna < antennas(); antenna++) {
        gr_complex* samples = place(antenna, d_cancelled);
        if (d_cancelled == 0 && d_pushed >= look)
            d_cancellers[antenna].preview(samples);
        d_cancellers[antenna].clean(samples, count);
        if (!d_excisers.empty())
            d_cancellers[antenna].describe(d_cancelled, count, d_cuts);
        d_log.add(d_cuts, antenna);
    }
    d_cancelled += count;
    excise();
}

void front_end::excise()
{
    if (d_excisers.empty()) {
        d_ready = d_cancelled;
        return;
    }
    const int hop = d_excisers[0].hop();
    while (d_excisers[0].position() + (exciser::hops_ahead + 1) * hop <= d_cancelled) {
        const int64_t first = d_excisers[0].position(), counted = ready();
        double noise_floor = 0, energy = 0;
        d_ready = INT64_MAX;
        for (int antenna = 0; antenna < antennas(); antenna++) {
            blanker& pulses = d_blankers[antenna];
            d_excisers[antenna].clean(place(antenna, first), d_cuts);
            pulses.clean(place(antenna, pulses.finished()), first + hop, d_cuts);
            d_log.add(d_cuts, antenna);
            d_ready = std::min(d_ready, pulses.finished());
            noise_floor += d_excisers[antenna].noise_floor() / antennas();
        }
        for (int antenna = 0; antenna < antennas(); antenna++)
            energy += sample_kernels::energy(at(antenna, counted), ready() - counted);
        if (first + (exciser::hops_ahead + 1) * hop <= d_pushed) // not the zeros behind the end
            d_log.see_noise_floor(noise_floor);
        d_log.add_kept(ready() - counted, energy);
    }
}

void front_end::push(const gr_complex* const* inputs, size_t first, int count)
{
    make_room(d_pushed + count);
    for (int antenna = 0; antenna < antennas(); antenna++)
        sample_kernels::copy_sane(inputs[antenna] + first, place(antenna, d_pushed), count,
                                  max_magnitude);
    d_pushed += count;
    while (d_pushed >= std::max<int64_t>(d_cancelled + block, look))
        cancel_tones(block);
}

void front_end::finish()
{
    while (d_cancelled < d_pushed)
        cancel_tones(std::min<int64_t>(block, d_pushed - d_cancelled));
    while (d_ready < d_pushed) {
        append_zeros(d_cancelled, d_cancelled + block);
        d_cancelled += block;
        excise();
    }
    d_ready = d_pushed;
    d_log.report();
    d_finished = true;
}

bool front_end::reaches(int64_t end)
{
    if (d_finished && d_ready < end) {
        append_zeros(d_ready, end);
        d_ready = end;
    }
    return d_ready >= end;
}

void front_end::release(int64_t index)
{
    d_released = index;
    d_log.release(index);
}

} // namespace gr::otfs
