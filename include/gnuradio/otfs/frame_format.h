// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/otfs/api.h>

#include <memory>
#include <string>
#include <vector>

namespace gr::otfs
{

//! The version of the over-the-air format, described in docs/waveform.md.
constexpr int waveform_version = 1;

enum class guard_type {
    slot_prefix,  //!< a cyclic prefix ahead of every slot
    frame_prefix, //!< one cyclic prefix ahead of each block of N slots
    zero_padding, //!< zeros after every slot
    known_rows, //!< the first rows hold no data; the first slot's are sent again to close the frame
};

//! What defines a frame. Grids are [antenna, block, Doppler bin, delay bin], delay fastest.
struct frame_spec {
    std::string name = "custom";
    int delay_bins = 0;   //!< M
    int doppler_bins = 0; //!< N
    int blocks = 1;
    int tx_antennas = 1;
    guard_type guard = guard_type::slot_prefix;
    int guard_length = 0;
    int preamble_length = 256; //!< symbols, the signal field included
    double symbol_rate = 1.92e6;
    int samples_per_symbol = 2;
    double roll_off = 0.25;
    double max_delay_s = 0;    //!< from the first path to the last
    double max_doppler_hz = 0; //!< on either side of the carrier
    double max_carrier_offset_hz = 0;
    std::vector<gr_complex> known;     //!< the pilot grid; empty for none
    std::vector<float> data_amplitude; //!< zero where a cell has no data; empty for all ones
    std::vector<gr_complex> precoder;  //!< unitary [N, N] along the Doppler axis; empty for none
    std::vector<float> window;         //!< [M] transmit pulse over each slot; empty for rectangular
};

/*!
 * \brief An immutable, validated frame layout that every block of a link shares.
 *
 * Data symbols fill the cells of nonzero amplitude in memory order. Each block is then
 * `grid = known + precoder @ (amplitude * cells)` and `slots = window * ifft(grid, axis=0)`.
 * The body is the slots with their guards, and a frame is the preamble followed by the body.
 */
class OTFS_API frame_format
{
public:
    using sptr = std::shared_ptr<frame_format>;

    static constexpr int max_antennas = 4;
    static constexpr int max_cells = 1 << 18;
    static constexpr int max_doppler_bins = 256;
    static constexpr int max_channel_taps = 1024;
    //! Symbol-spaced taps kept ahead of the first path and behind the last, for the pulse's tails.
    static constexpr int precursor_taps = 4;
    static constexpr int postcursor_taps = 4;

    //! \throws std::invalid_argument with the reason, for a frame that cannot work
    static sptr make(frame_spec spec);

    //! The specification, with `known`, `data_amplitude` and `window` filled in.
    const frame_spec& spec() const { return d_spec; }

    //! Cells in one antenna's grids: blocks * N * M.
    int cells() const { return d_spec.blocks * d_spec.doppler_bins * d_spec.delay_bins; }
    //! Data symbols in a frame, over all antennas.
    int data_symbols() const { return static_cast<int>(d_data_cells.size()); }
    int body_length() const { return static_cast<int>(d_body_source.size()); }
    int frame_length() const { return d_spec.preamble_length + body_length(); }
    //! Symbol-spaced taps that the synchronizer's output can hold.
    int channel_taps() const;
    //! Symbols that the synchronizer gives for a frame: all that the frame reaches.
    int received_length() const { return frame_length() + channel_taps() - 1; }
    double sample_rate() const { return d_spec.symbol_rate * d_spec.samples_per_symbol; }

    //! For each data symbol, its flat index in [antenna, block, N, M].
    const std::vector<int>& data_cells() const { return d_data_cells; }
    //! For each body sample, its flat index in the slots [block, N, M], or -1 for a zero.
    const std::vector<int>& body_source() const { return d_body_source; }
    //! For each slot [block, N], where its first sample lies in the body, behind any prefix.
    const std::vector<int>& slot_starts() const { return d_slot_starts; }

private:
    explicit frame_format(frame_spec spec);
    void lay_out_body();

    frame_spec d_spec;
    std::vector<int> d_data_cells, d_body_source, d_slot_starts;
};

} // namespace gr::otfs
