// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/frame_format.h>

#include "common/require.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

//! The delay spread in whole symbols. The margin forgives a value rounded up when it was typed.
double spread_in_symbols(const frame_spec& s)
{
    return std::ceil(s.max_delay_s * s.symbol_rate - 1e-2);
}

void check_range(const char* name, double value, double low, double high)
{
    require(value >= low && value <= high, name, " is ", value, "; it must be from ", low, " to ",
            high);
}

void check_scalars(const frame_spec& s)
{
    check_range("delay_bins", s.delay_bins, 2, 8192);
    check_range("doppler_bins", s.doppler_bins, 1, frame_format::max_doppler_bins);
    check_range("blocks", s.blocks, 1, 64);
    check_range("tx_antennas", s.tx_antennas, 1, frame_format::max_antennas);
    const long cells = 1L * s.delay_bins * s.doppler_bins * s.blocks * s.tx_antennas;
    require(cells <= frame_format::max_cells, "the frame has ", cells, " cells and the limit is ",
            frame_format::max_cells, "; use a smaller grid or fewer blocks");
    check_range("guard_length", s.guard_length, 0,
                s.delay_bins * (s.guard == guard_type::frame_prefix ? s.doppler_bins : 1));
    check_range("preamble_length", s.preamble_length, 128, 2048);
    require(s.preamble_length % 64 == 0, "preamble_length must be a multiple of 64");
    check_range("symbol_rate", s.symbol_rate, 1, 1e10);
    check_range("samples_per_symbol", s.samples_per_symbol, 2, 16);
    check_range("roll_off", s.roll_off, 0.1, 1);
    check_range("max_delay_s", s.max_delay_s, 0,
                (frame_format::max_channel_taps - frame_format::precursor_taps -
                 frame_format::postcursor_taps) /
                    s.symbol_rate);
    check_range("max_doppler_hz", s.max_doppler_hz, 0, s.symbol_rate / (2 * s.delay_bins));
    check_range("max_carrier_offset_hz", s.max_carrier_offset_hz, 0, s.symbol_rate / 4);
    require(s.guard_length >= spread_in_symbols(s), "the guard of ", s.guard_length,
            " symbols is shorter than the delay spread of ", spread_in_symbols(s),
            " symbols; raise guard_length or lower max_delay_s");
}

template <typename T>
void check_array(const char* name, const std::vector<T>& values, size_t size)
{
    require(values.size() == size, name, " has ", values.size(), " values and the frame needs ",
            size);
    require(std::all_of(values.begin(), values.end(), [](T v) { return std::abs(v) < 1e6f; }), name,
            " holds a value that is not finite, or is over 1e6");
}

void check_unitary(const std::vector<gr_complex>& u, int n)
{
    check_array("precoder", u, n * n);
    for (int a = 0; a < n; a++)
        for (int b = 0; b <= a; b++) {
            gr_complex dot = 0;
            for (int k = 0; k < n; k++)
                dot += u[a * n + k] * std::conj(u[b * n + k]);
            require(std::abs(dot - float(a == b)) < 1e-3f, "the precoder must be unitary");
        }
}

} // namespace

frame_format::sptr frame_format::make(frame_spec spec)
{
    return sptr(new frame_format(std::move(spec)));
}

frame_format::frame_format(frame_spec spec) : d_spec(std::move(spec))
{
    auto& s = d_spec;
    check_scalars(s);
    const int all_cells = cells() * s.tx_antennas;
    if (s.known.empty())
        s.known.assign(all_cells, 0);
    if (s.data_amplitude.empty())
        s.data_amplitude.assign(all_cells, 1);
    if (s.window.empty())
        s.window.assign(s.delay_bins, 1);
    check_array("known", s.known, all_cells);
    check_array("data_amplitude", s.data_amplitude, all_cells);
    check_array("window", s.window, s.delay_bins);
    require(*std::min_element(s.window.begin(), s.window.end()) > 0,
            "the window must be positive everywhere, or it erases a row");
    if (!s.precoder.empty())
        check_unitary(s.precoder, s.doppler_bins);

    for (int cell = 0; cell < all_cells; cell++) {
        require(s.data_amplitude[cell] >= 0, "data_amplitude must not be negative");
        if (s.data_amplitude[cell] == 0)
            continue;
        require(s.guard != guard_type::known_rows || cell % s.delay_bins >= s.guard_length,
                "with known rows as the guard, the first ", s.guard_length,
                " rows must hold no data; use the known_rows pilot pattern or another guard");
        d_data_cells.push_back(cell);
    }
    require(!d_data_cells.empty(),
            "the pilots and guard leave no room for data; use a larger grid or a smaller pilot");
    lay_out_body();
}

void frame_format::lay_out_body()
{
    const int rows = d_spec.delay_bins, slots = d_spec.doppler_bins, guard = d_spec.guard_length;
    const auto send = [this](int first, int count) {
        for (int i = 0; i < count; i++)
            d_body_source.push_back(first + i);
    };
    for (int slot = 0; slot < d_spec.blocks * slots; slot++) {
        if (d_spec.guard == guard_type::slot_prefix)
            send((slot + 1) * rows - guard, guard);
        if (d_spec.guard == guard_type::frame_prefix && slot % slots == 0)
            send((slot + slots) * rows - guard, guard);
        d_slot_starts.push_back(body_length());
        send(slot * rows, rows);
        if (d_spec.guard == guard_type::zero_padding)
            d_body_source.insert(d_body_source.end(), guard, -1);
    }
    if (d_spec.guard == guard_type::known_rows)
        send(0, guard);
}

int frame_format::channel_taps() const
{
    return precursor_taps + static_cast<int>(spread_in_symbols(d_spec)) + postcursor_taps;
}

} // namespace gr::otfs
