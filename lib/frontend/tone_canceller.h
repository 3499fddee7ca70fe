// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cut.h"
#include "frontend/spur_finder.h"

#include <deque>

namespace gr::otfs
{

/*!
 * \brief Removes the DC offset and a few narrow spurs from one antenna's samples.
 *
 * Each tone is estimated and subtracted. That leaves the signal's own spectrum whole, where a
 * notch filter would ring for longer than the channel's taps reach. A modulated signal is left to
 * the exciser: following it block by block would only spread it across the band.
 */
class tone_canceller
{
public:
    static constexpr int block_length = 256;
    static constexpr size_t max_spurs = 4;

    explicit tone_canceller(const frame_format::sptr& format);

    //! Learn from the first look_length samples, so that they are cleaned as well.
    void preview(const gr_complex* samples);
    //! Clean a block in place.
    void clean(gr_complex* block, int count = block_length);
    //! Add the spurs of the last block, which began at sample `first`. DC is the radio's own.
    void describe(int64_t first, int count, cut_list& cuts) const;

private:
    //! A complex amplitude, averaged over blocks by their inverse variance, and restarted on a
    //! step.
    struct tone {
        //! Returns the newest block's share of the average. `allowance` is of the signal's own
        //! lines.
        double weigh(gr_complexd error, double variance, double memory_blocks, double allowance);

        gr_complexd amplitude = 0;                     // in the middle of the next block
        double cycles = 0;                             // a sample
        double weight = 0;                             // the inverse variance of the amplitude
        gr_complexd recent_error = 0, older_error = 0; // in standard deviations of one block
        int faint_blocks = 0;
        double misfits = 0; // recent blocks that the amplitude did not explain
        volk::vector<gr_complex> wave;
    };
    struct modulated_signal {
        double cycles;
        int64_t until_block; // it is not taken for a spur
    };

    void add_spur(std::optional<double> cycles);
    void follow_spur(tone& spur, gr_complex* block, double variance);
    void follow_offset(gr_complexd mean, double variance);
    gr_complex offset_to_remove(double power) const;
    void drop_spurs();
    void look_for_spurs(const gr_complex* block);

    own_lines d_lines;
    double d_block_symbols, d_own_allowance;
    spur_finder d_finder;
    volk::vector<gr_complex> d_look; // a copy, since later stages change the samples
    tone d_offset;
    gr_complexd d_last_mean = 0;
    double d_last_change = 0, d_jitter = 0; // variances of the mean, from one block to the next
    std::vector<tone> d_spurs;
    std::deque<modulated_signal> d_modulated;
    int64_t d_blocks = 0;
    int d_blocks_between_looks, d_blocks_to_look, d_quick_looks;
};

} // namespace gr::otfs
