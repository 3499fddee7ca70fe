// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <vector>

namespace gr::otfs
{

/*!
 * \brief Running means, for each tap, of the channel's power and of the errors of predictions.
 *
 * The synchronizer's timing jitters, which moves power from tap to tap. The means are therefore
 * kept on a smoothed timing, and moved to each frame's own.
 */
class tap_statistics
{
public:
    enum kind { power, near_error, far_error, kinds };

    void reset(int taps);
    //! Go on to a frame `frames` later, whose timing moves the paths by `shift` taps.
    void advance(double frames, double shift);
    //! Add the present frame's values. The first few of a kind are averaged evenly.
    void add(kind which, const std::vector<float>& values);
    //! The means, for a frame given as to `advance`.
    void read(kind which, double frames, double shift, std::vector<float>& values) const;
    double total(kind which) const;

private:
    std::array<std::vector<float>, kinds> d_means;
    std::array<int, kinds> d_counts{};
    double d_offset = 0;     //!< of the present frame from the smoothed timing, in taps
    double d_delay_rate = 0; //!< the shift in each frame that only makes up for the clock offset
};

} // namespace gr::otfs
