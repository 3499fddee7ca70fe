// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/knot_grid.h"

#include "common/require_range.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

// A ray turns by this many radians between knots at most. Straight lines then err by -48 dB.
constexpr double max_turn = 0.33;
// Work grows with the square of a span's basis size, 2 * shift * length. A frame stays whole up to
// the first size, since nothing is predicted across a border; longer ones are cut to the second.
constexpr double max_whole_size = 18, span_size = 10;

} // namespace

knot_grid::knot_grid(const frame_format& format, int rx_antennas)
    : rx(rx_antennas), tx(format.spec().tx_antennas), taps(format.channel_taps()),
      lanes(round_up(taps, max_lanes)), received(format.received_length()),
      max_shift(format.spec().max_doppler_hz / format.spec().symbol_rate + 0.2 / received)
{
    require_range("rx_antennas", rx, 1, frame_format::max_antennas);
    const double widest = std::min(max_turn / (2 * M_PI * max_shift), 64 + received / 128.0);
    spacing = std::max(int(widest) / block_size, 1) * block_size;
    max_shift = std::min(max_shift, 0.33 / spacing);
    const double size = 2 * max_shift * received;
    spans = size <= max_whole_size ? 1 : int(std::ceil(size / span_size));
    span_knots = round_up(round_up(received, spacing) / spacing + 1, spans) / spans;
    knots = spans * span_knots;
}

void split(const gr_complex* values, int count, float scale, float* re, float* im)
{
    for (int n = 0; n < count; n++) {
        re[n] = values[n].real() * scale;
        im[n] = values[n].imag() * scale;
    }
}

void knot_grid::to_series(const gr_complex* samples, float scale, table& series) const
{
    for (int row = 0; row < series.rows(); row += 2, samples += received)
        split(samples, received, scale, series[row], series[row + 1]);
}

std::vector<gr_complex> knot_grid::at_knots(const gr_complex* in) const
{
    std::vector<gr_complex> out;
    for (int row = 0; row < rx * tx * taps; row++, in += received)
        for (int k = 0; k < knots; k++) {
            // The last knots lie past the frame.
            const int n = std::min(k * spacing, received - 2);
            out.push_back(in[n] + (in[n + 1] - in[n]) * float(k * spacing - n));
        }
    return out;
}

void knot_grid::to_field(const gr_complex* in, float scale, table& field) const
{
    for (int pair = 0; pair < rx * tx; pair++)
        for (int l = 0; l < taps; l++)
            for (int k = 0, x = lane(0, pair, l); k < knots; k++, in++) {
                field[k][x] = in->real() * scale;
                field[k][x + width()] = in->imag() * scale;
            }
}

void knot_grid::to_taps(const table& field, float scale, gr_complex* out) const
{
    for (int pair = 0; pair < rx * tx; pair++)
        for (int l = 0; l < taps; l++)
            for (int k = 0, n = 0; n < received; k++) {
                const float *from = field[k] + lane(0, pair, l), *to = from + field.stride();
                const gr_complex first = gr_complex(from[0], from[width()]) * scale;
                const gr_complex slope =
                    (gr_complex(to[0], to[width()]) * scale - first) / float(spacing);
                for (int past = 0; past < spacing && n < received; past++, n++)
                    *out++ = first + slope * float(past);
            }
}

} // namespace gr::otfs
