// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/channel_prediction.h"

#include <memory>

namespace gr::otfs
{

class frame_format;

/*!
 * \brief Carries the channel from one frame to the next. docs/tracker.md describes the method.
 *
 * The same snapshots give the same results. A copy is independent of its source, and assigning one
 * tracker to another reuses its memory. A tracker owns its scratch space, so one thread at a time
 * may use it.
 */
class channel_tracker
{
public:
    //! Frames beyond the last update that a prediction reaches.
    static constexpr int horizon = 4;

    /*!
     * The time of a fit grows with the cube of the number of paths, so it is spent only while paths
     * can predict the channel `frames_ahead` frames on.
     */
    explicit channel_tracker(const frame_format& format, int max_paths = 12,
                             int frames_ahead = horizon);
    channel_tracker(const channel_tracker& other);
    channel_tracker& operator=(const channel_tracker& other);
    ~channel_tracker();

    /*!
     * Take the next frame's estimate. It starts afresh unless the frame is contiguous, comes within
     * `horizon` frames of the last, and fits what was tracked.
     * \returns false, and changes nothing, if a value is not finite or the taps are all zero
     */
    bool update(const channel_snapshot& snapshot);

    /*!
     * The channel of `frame`, at `frame.time_s + first_s + k * step_s` for k below `instants`, on
     * that frame's own timing, phase, frequency and level. The last update's frame gives the
     * filtered channel.
     * \returns false, with `out` empty, if `frame` does not follow on from the last update
     */
    bool predict(const frame_reference& frame, double first_s, double step_s, int instants,
                 channel_prediction& out) const;

    //! The reference of a frame that follows the last update by `frames`, with nothing changed.
    frame_reference expected_frame(int frames) const;
    //! Updates since the last reset.
    long tracked_frames() const;
    void reset();

private:
    class state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::otfs
