// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/frame_format.h>

#include <limits>

namespace gr::otfs
{

/*!
 * \brief Limits the magnitude of each sample and keeps its phase.
 *
 * For each frame and transmit antenna, `body_length()` complex samples go in and come out.
 */
class OTFS_API clipper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<clipper>;
    //! \param clip_db the limit over the unit RMS of a body; infinity for none
    static sptr make(frame_format::sptr format,
                     double clip_db = std::numeric_limits<double>::infinity());

    virtual void set_clip_db(double clip_db) = 0;
    virtual double clip_db() const = 0;
};

} // namespace gr::otfs
