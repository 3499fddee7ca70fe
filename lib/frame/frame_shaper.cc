// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/frame_shaper.h"

#include "common/require.h"
#include "frame/data_power.h"
#include "frame/known_signal.h"
#include "frame/preamble.h"
#include "frame/pulse.h"
#include "math/sample_kernels.h"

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

frame_shaper::frame_shaper(const frame_format::sptr& format, int antenna, int gap, double level_db)
    : d_format(format), d_gap(gap), d_span(2 * pulse_half_span(format->spec().roll_off)),
      d_sps(format->spec().samples_per_symbol), d_symbols(format->frame_length() + 2 * d_span),
      d_offsets(d_span + 1)
{
    require(gap >= 0 && gap <= max_gap, "gap is ", gap, "; it must be from 0 to ", max_gap,
            " samples");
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

void frame_shaper::load(const gr_complex* body, mcs scheme)
{
    const auto& head = d_preambles[scheme.index()];
    std::copy_n(body, d_format->body_length(),
                std::copy(head.begin(), head.end(), d_symbols.begin() + d_span));
}

int frame_shaper::length(bool ends_burst) const
{
    return d_format->frame_length() * d_sps + (ends_burst ? d_span * d_sps + d_gap : 0);
}

void frame_shaper::write(gr_complex* out, bool ends_burst)
{
    constexpr int piece = 512;
    gr_complex row[piece];
    const int symbols = d_format->frame_length() + (ends_burst ? d_span : 0);
    for (int first = 0; first < symbols; first += piece) {
        const int count = std::min(piece, symbols - first);
        for (int phase = 0; phase < d_sps; phase++) {
            sample_kernels::weighted_sum(&d_symbols[first], d_offsets.data(),
                                         &d_taps[phase * d_offsets.size()], d_offsets.size(), row,
                                         count);
            sample_kernels::saturate(row, count, full_scale);
            for (int n = 0; n < count; n++)
                out[(first + n) * d_sps + phase] = row[n];
        }
    }
    if (ends_burst) {
        std::fill_n(out + symbols * d_sps, d_gap, 0);
        reset();
    } else {
        std::copy_n(&d_symbols[symbols], d_span, d_symbols.begin());
    }
}

void frame_shaper::reset() { std::fill_n(d_symbols.begin(), d_span, 0); }

} // namespace gr::otfs
