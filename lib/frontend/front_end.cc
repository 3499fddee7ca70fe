// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/front_end.h"

#include "math/sample_kernels.h"

#include <algorithm>

namespace gr::otfs
{
namespace
{
constexpr int block = tone_canceller::block_length, look = spur_finder::look_length;
}

front_end::front_end(const frame_format::sptr& format, int antennas, int lead)
    : d_cancellers(antennas, tone_canceller(own_lines(format), format->spec().samples_per_symbol)),
      d_origin(-(std::max(lead, look) / block + 1) * block), d_released(d_origin)
{
    d_samples.assign(antennas, volk::vector<gr_complex>(-d_origin));
}

void front_end::make_room(int64_t end)
{
    if (end - d_origin <= int64_t(d_samples[0].size()))
        return;
    // Moving by whole blocks keeps each sample's alignment, and with it the way VOLK rounds.
    const int64_t unused = std::min(d_released, d_ready - look) - d_origin;
    const int64_t shift = std::max<int64_t>(unused, 0) / block * block;
    const int64_t kept = std::max(d_pushed, d_ready) - d_origin - shift;
    d_origin += shift;
    for (auto& samples : d_samples) {
        if (shift)
            std::copy_n(samples.begin() + shift, kept, samples.begin());
        samples.resize(std::max<size_t>(samples.size(), 3 * (end - d_origin)));
    }
}

void front_end::clean(int count)
{
    for (int antenna = 0; antenna < antennas(); antenna++) {
        gr_complex* samples = d_samples[antenna].data() + (d_ready - d_origin);
        if (d_ready == 0 && d_pushed >= look)
            d_cancellers[antenna].preview(samples);
        d_cancellers[antenna].clean(samples, count);
    }
    d_ready += count;
}

void front_end::push(const gr_complex* const* inputs, size_t first, int count)
{
    make_room(d_pushed + count);
    for (int antenna = 0; antenna < antennas(); antenna++)
        sample_kernels::copy_sane(inputs[antenna] + first,
                                  d_samples[antenna].data() + (d_pushed - d_origin), count,
                                  max_magnitude);
    d_pushed += count;
    while (d_pushed >= std::max<int64_t>(d_ready + block, look))
        clean(block);
}

void front_end::finish()
{
    while (d_ready < d_pushed)
        clean(std::min<int64_t>(block, d_pushed - d_ready));
    d_finished = true;
}

bool front_end::reaches(int64_t end)
{
    if (d_finished && d_ready < end) {
        make_room(end);
        for (auto& samples : d_samples)
            std::fill_n(samples.begin() + (d_ready - d_origin), end - d_ready, 0);
        d_ready = end;
    }
    return d_ready >= end;
}

} // namespace gr::otfs
