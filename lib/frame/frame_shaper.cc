// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/frame_shaper.h"

#include "common/require.h"
#include "frame/data_power.h"
#include "frame/known_signal.h"
#include "frame/preamble.h"
#include "frame/pulse.h"
#include "math/sample_kernels.h"

#include <cstring>
#include <numeric>

namespace gr::otfs
{
namespace
{

//! The level's amplitude, lowered if the format's pilot peaks would come near full scale.
double amplitude(const frame_format::sptr& format, double level_db)
{
    const auto& spec = format->spec();
    const int rows = spec.delay_bins, slots = spec.doppler_bins;
    const auto data_power = data_power_by_row(*format);
    double peak = 1;
    for (int antenna = 0; antenna < spec.tx_antennas; antenna++) {
        const auto known = known_body(format, antenna);
        for (size_t n = 0; n < known.size(); n++) {
            const int source = format->body_source()[n];
            if (source < 0 || std::abs(known[n]) < 1e-3f)
                continue;
            // Data in a pilot's row rides on top of its peaks.
            const int block = antenna * spec.blocks + source / (slots * rows);
            const int row = source % rows;
            const double data =
                std::sqrt(data_power[block * rows + row]) * std::abs(spec.window[row]);
            peak = std::max(peak, std::abs(known[n]) + 2 * data);
        }
    }
    return std::min(std::pow(10, level_db / 20), 0.7 / peak);
}

} // namespace

frame_shaper::frame_shaper(const frame_format::sptr& format, int antenna, double level_db)
    : d_format(format), d_span(2 * pulse_half_span(format->spec().roll_off)),
      d_sps(format->spec().samples_per_symbol), d_symbols(format->frame_length() + d_span),
      d_offsets(d_span + 1)
{
    require(level_db >= -100 && level_db <= -3, "level_db is ", level_db,
            "; it must be from -100 to -3 dB full scale");
    for (int index = 0; index < mcs::count; index++)
        d_preambles.push_back(preamble(*format, mcs(index), antenna));
    std::iota(d_offsets.begin(), d_offsets.end(), 0);
    const double gain = amplitude(format, level_db);
    for (int phase = 0; phase < d_sps; phase++)
        for (const int offset : d_offsets)
            d_taps.push_back(gain * root_raised_cosine(d_span / 2 - offset + double(phase) / d_sps,
                                                       format->spec().roll_off));
}

gr_complex* frame_shaper::load(mcs scheme)
{
    const auto& head = d_preambles[scheme.index()];
    return std::copy(head.begin(), head.end(), &d_symbols[d_span]);
}

void frame_shaper::filter(const gr_complex* symbols, int count, gr_complex* out) const
{
    constexpr int piece = 512; // stays in the first-level cache
    gr_complex rows[2][piece];
    const auto shape = [&](int first, int size, int phase, gr_complex* row) {
        sample_kernels::weighted_sum(symbols + first, d_offsets.data(),
                                     &d_taps[phase * d_offsets.size()], d_offsets.size(), row,
                                     size);
        sample_kernels::saturate(row, size, full_scale);
    };
    for (int first = 0; first < count; first += piece) {
        const int size = std::min(piece, count - first);
        gr_complex* to = out + first * d_sps;
        if (d_sps == 2) { // the usual case, in a loop that the compiler vectorizes
            shape(first, size, 0, rows[0]);
            shape(first, size, 1, rows[1]);
            for (int n = 0; n < size; n++) {
                std::memcpy(to + 2 * n, rows[0] + n, sizeof(gr_complex));
                std::memcpy(to + 2 * n + 1, rows[1] + n, sizeof(gr_complex));
            }
            continue;
        }
        for (int phase = 0; phase < d_sps; phase++) {
            shape(first, size, phase, rows[0]);
            for (int n = 0; n < size; n++)
                to[n * d_sps + phase] = rows[0][n];
        }
    }
}

gr_complex* frame_shaper::write_frame(gr_complex* out)
{
    const int count = d_format->frame_length();
    filter(d_symbols.data(), count, out);
    std::copy_n(&d_symbols[count], d_span, d_symbols.begin());
    return out + frame_samples();
}

gr_complex* frame_shaper::write_tail(gr_complex* out)
{
    std::vector<gr_complex> last(2 * d_span);
    std::copy_n(d_symbols.begin(), d_span, last.begin());
    filter(last.data(), d_span, out);
    reset();
    return out + tail_samples();
}

void frame_shaper::reset() { std::fill_n(d_symbols.begin(), d_span, 0); }

} // namespace gr::otfs
