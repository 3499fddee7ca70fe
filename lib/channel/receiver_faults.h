// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/otfs/channel_spec.h>

namespace gr::otfs
{

//! What a cheap radio does to all that it receives: an I/Q image, a DC offset, a gain and rounding.
class receiver_faults
{
public:
    //! \throws std::invalid_argument with the reason
    explicit receiver_faults(const channel_spec& spec);

    //! `signal_power` is the mean received power that the DC offset is counted from.
    void apply(gr_complex* samples, int count, double signal_power) const;

private:
    float d_image, d_dc_offset, d_gain; //!< amplitudes
    float d_steps = 0;                  //!< of the converter, from 0 to full scale
};

} // namespace gr::otfs
