// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief The real-time engine: joint channel estimation, detection and decoding.
 *
 * For each frame and antenna, the synchronizer's `received_length()` complex samples go in. A float
 * LLR comes out for each bit of the `data_symbols()` symbols, and a positive one means 1. An
 * optional second port gives the equalized symbols. It publishes `csi` and `stats` for each frame.
 */
class OTFS_API jcde_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<jcde_receiver>;

    /*!
     * \param max_passes the most passes for one frame, over all attempts at it; 0 means 48
     * \param threads from 1 to 4; the output is the same for each
     * \param live under overload, use fewer passes and then drop frames, rather than fall behind
     * \param tracking start each frame from the paths of earlier ones
     * \param declip estimate the transmitter's clipping and cancel it
     * \param fast_path try the frequency-domain stages first, if the format suits them
     */
    static sptr make(frame_format::sptr format, int rx_antennas = 1, int max_passes = 0,
                     int threads = 1, bool live = false, bool tracking = true, bool declip = true,
                     bool fast_path = true);

    /*!
     * Send a few zeros in place of each frame's LLRs. The packet decoder needs only their tag,
     * which has the decoded bytes. Call this before the flowgraph starts.
     */
    virtual void omit_llrs() = 0;

    virtual uint64_t frames() const = 0;
    //! Frames shed under overload.
    virtual uint64_t dropped_frames() const = 0;
};

} // namespace gr::otfs
