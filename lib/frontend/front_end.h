// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/blanker.h"
#include "frontend/exciser.h"
#include "frontend/interference_log.h"
#include "frontend/tone_canceller.h"

#include <cstdint>

namespace gr::otfs
{

/*!
 * \brief The recent input of every antenna, rid of wild values, DC, spurs and interference.
 *
 * The tone canceller, the exciser and the blanker follow each other through one buffer. A steady
 * tone goes first, since subtracting it costs none of the signal. Blanking goes last, since it
 * would chop a narrow signal into splatter across the band. See docs/interference.md.
 *
 * Samples are numbered from the first one pushed, and zeros lie ahead of it. All work is done on
 * blocks at fixed positions, so the result does not depend on how the input is cut.
 */
class front_end
{
public:
    //! Parts larger than this are no samples, and become zero as NaN does.
    static constexpr float max_magnitude = 1e6f;

    //! `lead` zeros can be read ahead of sample 0. `excision` turns on the exciser and the blanker.
    front_end(const frame_format::sptr& format, int antennas, int lead, bool excision = true);

    //! Samples that must follow the end of a burst for all of it to be read, at the worst.
    static int lookahead(const frame_format& format);

    int antennas() const { return d_samples.size(); }
    //! Append items [first, first + count) of each antenna's array.
    void push(const gr_complex* const* inputs, size_t first, int count);
    //! No more will come: zeros follow.
    void finish();
    //! Whether the input has ended at or ahead of this sample.
    bool ended_by(double index) const { return d_finished && d_pushed <= index; }

    //! Samples of the input ahead of this one can be read.
    int64_t ready() const { return std::min(d_ready, d_pushed); }
    //! Whether every sample ahead of `end` can be read.
    bool reaches(int64_t end);
    //! Valid until the next push() or reaches().
    const gr_complex* at(int antenna, int64_t index) const
    {
        return d_samples[antenna].data() + (index - d_origin);
    }
    //! Samples ahead of this one will not be read again.
    void release(int64_t index);

    //! What has been cut. Without `excision` it stays empty, and makes no reports.
    interference_log& interference() { return d_log; }

private:
    gr_complex* place(int antenna, int64_t index)
    {
        return d_samples[antenna].data() + (index - d_origin);
    }
    void make_room(int64_t end);
    void append_zeros(int64_t first, int64_t end);
    void cancel_tones(int count);
    void excise();

    std::vector<volk::vector<gr_complex>> d_samples;
    std::vector<tone_canceller> d_cancellers;
    std::vector<exciser> d_excisers; // these two are empty without excision
    std::vector<blanker> d_blankers;
    cut_list d_cuts;
    interference_log d_log;
    int d_behind; // samples that the exciser may read ahead of those that are ready
    int64_t d_origin, d_released;
    int64_t d_pushed = 0, d_cancelled = 0, d_ready = 0; // how far each stage has come
    bool d_finished = false;
};

} // namespace gr::otfs
