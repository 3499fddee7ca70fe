// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>
#include <volk/volk_alloc.hh>

#include "frame/doppler_transform.h"

#include <optional>

namespace gr::otfs
{

/*!
 * Preambles and pilots repeat, so the wanted signal has spectral lines of its own, which must not
 * be taken for interference. These are their shares of the signal's power.
 */
struct own_lines {
    explicit own_lines(const frame_format::sptr& format);

    double strongest = 0;  //!< at any frequency, over one look of the spur finder
    double at_carrier = 0; //!< over a whole frame
};

//! Finds the strongest narrow line in the spectrum of occasional looks at the input.
class spur_finder
{
public:
    static constexpr int look_length = 4096;

    spur_finder(const own_lines& lines, int samples_per_symbol);

    //! The frequency of a spur other than DC, in cycles a sample, from look_length samples.
    std::optional<double> look(const gr_complex* samples);

private:
    void normalize_spectrum();
    bool is_line(int peak);
    double interpolate(int peak);
    float& mean_height(int bin) { return d_mean_height[(bin + look_length) % look_length]; }

    float d_own_height; // of the signal's strongest line over its floor
    doppler_transform d_transform;
    volk::vector<gr_complex> d_windowed, d_spectrum;
    volk::vector<float> d_window, d_height, d_mean_height;
};

} // namespace gr::otfs
