// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/mcs.h"
#include "engine/equalizers/equalizer.h"
#include "frame/frame_mapper.h"

#include <volk/volk_alloc.hh>

namespace gr::otfs
{

//! The noise of a symbol that has not been seen.
constexpr float erased_noise = 1e9f;

//! Blocks `first` to `end - 1` of a frame.
struct block_range {
    int first, end;
    bool holds(int block) const { return block >= first && block < end; }
};

/*!
 * \brief What is believed of a frame's data symbols, on the grid and in time.
 *
 * This is the only part of the engine that knows the pilot pattern, and it reads it as data.
 * Beliefs are extrinsic (expectation propagation), with one variance for each antenna's block.
 */
class soft_data
{
public:
    soft_data(frame_format::sptr format, const knot_grid& grid);

    //! Start a frame, with only its preamble and pilots known.
    void begin(mcs scheme);
    //! The beliefs as transmitted samples, ahead of any limiter.
    const soft_signal& signal() const { return d_signal; }
    //! Whether data moves each sample of the frame, on any antenna.
    std::vector<bool> unknown_samples() const;

    //! Turn the equalizer's correction of signal() into symbols() and their noise().
    void observe(correction& found, block_range blocks);
    const std::vector<gr_complex>& symbols() const { return d_symbols; }
    const std::vector<float>& noise() const { return d_noise; }

    int block_of(int symbol) const;

    //! Take the decoder's extrinsic LLRs for symbols().
    void feed_back(const float* llrs);
    //! The same for some blocks, from the constellation alone.
    void decide(block_range blocks);
    //! Take the symbols of a decoded frame.
    void know(const gr_complex* symbols);
    bool known() const { return d_known; }
    //! The mean variance of the beliefs: 1 when nothing is known.
    float uncertainty(block_range blocks) const;

private:
    //! Data symbols that lie side by side in one Doppler bin.
    struct run {
        int symbol, cell, count; // the first of each, with the cell counted within its block
    };

    //! One antenna's block.
    struct group {
        int antenna, block;
        int first, count;       // of its data symbols
        const float* row_power; // of unit symbols, for each delay row
        float variance;
        std::vector<run> runs;
    };

    void update(group& g, const float* llrs);
    void render();
    void merge_copies(correction& found) const;

    frame_format::sptr d_format;
    frame_mapper d_mapper;
    int d_rows, d_slots, d_preamble;
    std::vector<float> d_row_power;
    std::vector<group> d_groups;
    std::vector<std::pair<int, int>> d_copies; // a prefix's samples, and those that they repeat
    std::vector<float> d_gain_of;              // for each data symbol, the inverse of its amplitude
    std::vector<gr_complex> d_mean, d_symbols, d_posterior;
    std::vector<float> d_noise, d_posterior_variance, d_no_prior, d_row_gain, d_row_noise;
    volk::vector<gr_complex> d_grids, d_body, d_block;
    soft_signal d_signal, d_start;
    int d_bits = 0;
    bool d_rendered = true; // whether d_signal and d_mean have moved from the start
    bool d_known = false;
    int d_scheme = -1; // whose preamble d_start holds
};

} // namespace gr::otfs
