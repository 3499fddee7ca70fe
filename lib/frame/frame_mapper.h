// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "frame/doppler_transform.h"

namespace gr::otfs
{

//! The linear steps between data symbols, grids and the body of a frame. One thread at a time.
class frame_mapper
{
public:
    explicit frame_mapper(frame_format::sptr format);

    //! data_symbols() symbols to the grids of all antennas, [antenna, cells()].
    void insert_pilots(const gr_complex* symbols, gr_complex* grids);
    //! One antenna's cells() to its body_length() samples.
    void modulate(const gr_complex* grid, gr_complex* body);
    //! The inverse of modulate(). Guards are dropped.
    void demodulate(const gr_complex* body, gr_complex* grid);

    //! Apply the precoder, or its inverse, to one [N, M] block in place. No precoder, no work.
    void precode(gr_complex* block, bool inverse = false);
    const doppler_transform& transform() const { return d_transform; }

private:
    //! `length` successive items from `first` on, or as many zeros if `first` is negative.
    struct run {
        int first, length;
    };
    static std::vector<run> runs_of(const std::vector<int>& indices);

    frame_format::sptr d_format;
    doppler_transform d_transform;
    int d_block_size;
    bool d_windowed;
    std::vector<gr_complex> d_slots;
    std::vector<run> d_data_runs, d_body_runs; // whole runs are copied at memory speed
};

} // namespace gr::otfs
