// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/api.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Follows a channel's paths from frame to frame with a Kalman filter.
 *
 * Takes any receiver's messages on `csi`. For each, it publishes that frame's paths on `filtered`,
 * and those of the frame `frames_ahead` later on `predicted`. docs/messages.md lists the keys.
 */
class OTFS_API tracker : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<tracker>;
    static sptr make(frame_format::sptr format, int frames_ahead = 1, int max_paths = 32);

    //! Messages tracked.
    virtual uint64_t frames() const = 0;
    //! Fresh starts after the first: gaps, and changes of transmitter.
    virtual uint64_t resets() const = 0;
    virtual uint64_t malformed_messages() const = 0;
    //! Messages shed because over a thousand were waiting.
    virtual uint64_t dropped_messages() const = 0;
};

} // namespace gr::otfs
