// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/otfs/channel_spec.h>

namespace gr::otfs
{

/*!
 * \brief A power amplifier with no memory: a gain and a phase for each input amplitude.
 *
 * Decibels and degrees follow straight lines between the rows of its table. Below the first row the
 * gain stays, and beyond the last the output does.
 */
class amplifier
{
public:
    static constexpr size_t max_rows = 4096;

    //! \throws std::invalid_argument with the reason
    explicit amplifier(const channel_spec& spec);

    bool is_absent() const { return d_table.empty(); }
    void process(const gr_complex* in, gr_complex* out, int count) const;
    //! The mean power gain for a Gaussian input of this power.
    double power_gain(double input_power) const;

private:
    gr_complex gain(float amplitude) const;

    std::vector<amplifier_point> d_table;
    float d_drive;
};

} // namespace gr::otfs
