// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_codec.h"
#include "engine/engine.h"
#include "frame/frame_mapper.h"
#include "frame/preamble.h"
#include "math/gold_sequence.h"

#include <random>

namespace gr::otfs
{

//! Eight slots of 48 rows, each with a prefix and a superimposed pilot.
inline frame_format::sptr small_format(int antennas = 1)
{
    frame_spec spec;
    spec.delay_bins = 48;
    spec.doppler_bins = 8;
    spec.tx_antennas = antennas;
    spec.guard_length = 9;
    spec.preamble_length = 128;
    spec.max_delay_s = 1e-6;
    spec.max_doppler_hz = 3000;
    spec.known = gold_symbols(7, antennas * 8 * 48);
    for (auto& value : spec.known)
        value *= 0.6f;
    spec.data_amplitude.assign(spec.known.size(), 0.8f);
    return frame_format::make(spec);
}

//! Slots that begin with known rows, which suit the fast path.
inline frame_format::sptr known_rows_format(int antennas = 1, int rows = 64, int known_rows = 16,
                                            int slots = 10)
{
    frame_spec spec;
    spec.delay_bins = rows;
    spec.doppler_bins = slots;
    spec.tx_antennas = antennas;
    spec.guard = guard_type::known_rows;
    spec.guard_length = known_rows;
    spec.preamble_length = 128;
    spec.max_delay_s = (known_rows - 10) / spec.symbol_rate;
    spec.max_doppler_hz = 0.2 * spec.symbol_rate / std::max(rows, 144);
    spec.known.resize(antennas * slots * rows);
    spec.data_amplitude.assign(spec.known.size(), 1);
    const auto pilots = gold_symbols(7, spec.known.size());
    const doppler_transform transform(slots, rows);
    for (int t = 0; t < antennas; t++)
        transform.to_grid(&pilots[t * slots * rows], &spec.known[t * slots * rows]);
    for (size_t cell = 0; cell < pilots.size(); cell++)
        if (int(cell % rows) < known_rows)
            spec.data_amplitude[cell] = 0;
        else
            spec.known[cell] = 0;
    return frame_format::make(spec);
}

//! Frame `index` of a run through two paths of opposite Doppler shifts.
inline frame_job two_path_frame(const frame_format::sptr& format, int index, float noise_rms,
                                std::vector<uint8_t>& bytes)
{
    std::mt19937 random(index);
    frame_job job;
    job.show_symbols = true;
    job.scheme = mcs::parse("qpsk-1/2");
    frame_codec codec(format->data_symbols(), job.scheme);
    bytes.resize(codec.frame_bytes());
    for (auto& byte : bytes)
        byte = random();
    std::vector<gr_complex> symbols(format->data_symbols()), grid(format->cells());
    codec.encode(bytes.data(), symbols.data());
    auto sent = preamble(*format, job.scheme, 0);
    sent.resize(format->received_length());
    frame_mapper mapper(format);
    mapper.insert_pilots(symbols.data(), grid.data());
    mapper.modulate(grid.data(), &sent[format->spec().preamble_length]);

    const int start = index * format->frame_length();
    std::normal_distribution<float> normal(0, noise_rms * M_SQRT1_2);
    for (int n = 0; n < format->received_length(); n++) {
        gr_complex sample(normal(random), normal(random));
        if (n >= 4)
            sample += std::polar(0.8f, 0.004f * (start + n)) * sent[n - 4];
        if (n >= 6)
            sample += std::polar(0.6f, -0.006f * (start + n)) * sent[n - 6];
        job.samples.push_back(sample);
    }
    job.reference.time_s = start / format->spec().symbol_rate;
    job.reference.contiguous = index > 0;
    return job;
}

} // namespace gr::otfs
