// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Adds the preamble, shapes the pulses, and marks each burst with `tx_sob` and `tx_eob`.
 *
 * For each frame and transmit antenna, `body_length()` complex samples go in. Complex samples at
 * `sample_rate()` come out, at an RMS of `level_db` dBFS. `gap` and `lead_in` count samples.
 *
 * With a `gap`, each frame is a burst that ends in that many zeros. With none, frames that follow
 * each other share a burst, which ends with the input or, under `flush`, whenever no frame waits.
 * A burst begins with `lead_in` zeros, which count toward the gap.
 */
class OTFS_API burst_shaper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_shaper>;
    static sptr make(frame_format::sptr format, int gap = 0, double level_db = -14,
                     bool flush = true, int lead_in = 0);
};

} // namespace gr::otfs
