// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/spur_finder.h"

namespace gr::otfs
{

/*!
 * \brief Removes the DC offset and a few narrow spurs from one antenna's samples.
 *
 * Each tone is estimated and subtracted. That leaves the signal's own spectrum whole, where a
 * notch filter would ring for longer than the channel's taps reach.
 */
class tone_canceller
{
public:
    static constexpr int block_length = 256;
    static constexpr size_t max_spurs = 4;

    tone_canceller(const own_lines& lines, int samples_per_symbol);

    //! Learn from the first look_length samples, so that they are cleaned as well.
    void preview(const gr_complex* samples);
    //! Clean a block in place. The look_length samples that end with it must be readable.
    void clean(gr_complex* block, int count = block_length);

private:
    //! A complex amplitude, averaged over blocks by their inverse variance, and restarted on a
    //! step.
    struct tone {
        //! Returns the newest block's share of the average. `allowance` is of the signal's own
        //! lines.
        double weigh(gr_complexd error, double variance, double memory_blocks, double allowance);

        gr_complexd amplitude = 0; // in the middle of the next block
        double cycles = 0;         // a sample
        double weight = 0;
        gr_complexd recent_error = 0, older_error = 0;
        int faint_blocks = 0;
        volk::vector<gr_complex> wave;
    };

    void add_spur(std::optional<double> cycles);
    void follow_spur(tone& spur, gr_complex* block, double variance);
    void follow_offset(gr_complexd mean, double variance);
    gr_complex offset_to_remove(double power) const;

    own_lines d_lines;
    double d_block_symbols;
    spur_finder d_finder;
    tone d_offset;
    std::vector<tone> d_spurs;
    int d_blocks_to_look = 0, d_quick_looks = 0;
};

} // namespace gr::otfs
