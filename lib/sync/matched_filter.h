// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/front_end.h"
#include "frontend/image_estimator.h"
#include "sync/geometry.h"

namespace gr::otfs
{

//! Symbol n is taken at sample `start + n * samples_per_symbol * (1 + clock_offset)`.
struct sampling {
    double start = 0, clock_offset = 0;
};

//! Takes a stretch of the input to the symbol rate, at any carrier offset and sampling phase.
class matched_filter
{
public:
    explicit matched_filter(const sync_geometry& geometry);

    //! Symbols that load() reads on each side of its stretch.
    int margin() const
    {
        return d_geometry.half_span + d_geometry.drift + sync_geometry::timing_slack;
    }

    //! Take `symbols` symbols' worth from `start`, and remove the I/Q image and the carrier offset.
    void load(const front_end& input, const std::vector<image_estimator>& images, double start,
              int symbols, double cycles);
    //! The phase that load() removed at a sample position, in radians.
    double removed_phase(double position) const;

    /*!
     * The sampling, within half a symbol of `near`, that keeps the most energy. Its clock offset is
     * that of `near` unless `find_clock` is set.
     */
    sampling best_sampling(const sampling& near, bool find_clock);
    //! Filter the loaded stretch into the first items of each row.
    void filter(const sampling& at, symbol_rows& out) const;

private:
    struct sparse_taps {
        std::vector<int> offsets;
        std::vector<float> weights;
    };
    int offset_of(int sample) const;
    void measure_ripple(int stride);

    sync_geometry d_geometry;
    int d_stride, d_terms, d_phases, d_runs;
    std::vector<float> d_taps;  // [fraction of a sample, d_terms]
    std::vector<int> d_offsets; // [sample of the symbol, d_terms]
    sparse_taps d_edge[2];
    std::vector<volk::vector<gr_complex>> d_rows; // [antenna][sample of the symbol, d_stride]
    volk::vector<gr_complex> d_scratch;
    std::vector<gr_complexd> d_ripple; // for each chunk of the stretch
    int64_t d_first = 0;
    int d_symbols = 0;
    double d_cycles = 0;
};

} // namespace gr::otfs
