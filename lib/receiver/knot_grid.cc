// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/knot_grid.h"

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
    const double widest = std::min(max_turn / (2 * M_PI * max_shift), 64 + received / 128.0);
    spacing = std::max(int(widest) / max_lanes, 1) * max_lanes;
    max_shift = std::min(max_shift, 0.33 / spacing);
    const double size = 2 * max_shift * received;
    spans = size <= max_whole_size ? 1 : int(std::ceil(size / span_size));
    span_knots = round_up(round_up(received, spacing) / spacing + 1, spans) / spans;
    knots = spans * span_knots;
}

} // namespace gr::otfs
