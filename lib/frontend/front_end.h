// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/tone_canceller.h"

#include <cstdint>

namespace gr::otfs
{

/*!
 * \brief The recent input of every antenna, rid of wild values, DC and spurs.
 *
 * Samples are numbered from the first one pushed, and zeros lie ahead of it. All work is done on
 * blocks at fixed positions, so the result does not depend on how the input is cut.
 */
class front_end
{
public:
    //! Parts larger than this are no samples, and become zero as NaN does.
    static constexpr float max_magnitude = 1e6f;

    //! `lead` zeros can be read ahead of sample 0.
    front_end(const frame_format::sptr& format, int antennas, int lead);

    int antennas() const { return d_samples.size(); }
    //! Append items [first, first + count) of each antenna's array.
    void push(const gr_complex* const* inputs, size_t first, int count);
    //! No more will come: zeros follow.
    void finish();
    //! Whether the input has ended at or ahead of this sample.
    bool ended_by(double index) const { return d_finished && d_pushed <= index; }

    //! Whether every sample ahead of `end` can be read.
    bool reaches(int64_t end);
    //! Valid until the next push() or reaches().
    const gr_complex* at(int antenna, int64_t index) const
    {
        return d_samples[antenna].data() + (index - d_origin);
    }
    //! Samples ahead of this one will not be read again.
    void release(int64_t index) { d_released = index; }

private:
    void make_room(int64_t end);
    void clean(int count);

    std::vector<volk::vector<gr_complex>> d_samples;
    std::vector<tone_canceller> d_cancellers;
    int64_t d_origin, d_released, d_pushed = 0, d_ready = 0;
    bool d_finished = false;
};

} // namespace gr::otfs
