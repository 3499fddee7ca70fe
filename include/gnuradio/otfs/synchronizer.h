// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief Finds frames in a radio's samples, and removes their carrier offset and level.
 *
 * For each antenna, complex samples at `sample_rate()` go in. Each frame comes out as
 * `received_length()` complex samples at the symbol rate, with the tags of docs/messages.md.
 */
class OTFS_API synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<synchronizer>;
    //! `excision` cuts other signals out, and reports them on the port `interference`.
    static sptr make(frame_format::sptr format, int rx_antennas = 1, bool excision = true);

    //! Frames found since the flowgraph started.
    virtual uint64_t frames() const = 0;
    //! One report of what was cut, for all input up to the last report on the port.
    virtual pmt::pmt_t interference() const = 0;
};

} // namespace gr::otfs
