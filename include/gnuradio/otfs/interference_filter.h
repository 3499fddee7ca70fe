// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

namespace gr::otfs
{

/*!
 * \brief The synchronizer's defence against other signals, as a block of its own.
 *
 * Output sample n is input sample n, less any DC offset, spurs, narrow signals and pulses. Reports
 * of what was cut go to the port `interference`. See docs/interference.md.
 */
class OTFS_API interference_filter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<interference_filter>;
    static sptr make(frame_format::sptr format, int antennas = 1);

    //! One report, for all input up to the last report on the port.
    virtual pmt::pmt_t interference() const = 0;
};

} // namespace gr::otfs
