// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>
#include <volk/volk_alloc.hh>

#include "frame/doppler_transform.h"
#include "frontend/band_finder.h"

namespace gr::otfs
{

//! The spectrum of one Hann window, which spans hops `index` and `index + 1`.
struct short_time_spectrum {
    explicit short_time_spectrum(int bins) : values(bins), power(bins) {}

    int64_t index = INT64_MIN;
    volk::vector<gr_complex> values; //!< lowest frequency first, and unitary
    power_spectrum power;
    float level = 0; //!< the power in a bin of the wanted signal, or else of the noise
};

//! A short-time Fourier transform with half overlap, whose windows are computed only on demand.
class short_time_spectra
{
public:
    explicit short_time_spectra(const frame_format& format);

    //! The length of a window, which is also the count of bins in one symbol rate.
    static int window_symbols(const frame_format& format);
    int bins() const { return d_taper.size(); }
    int symbol_bins() const { return d_symbol_bins; }

    //! `samples` opens the window. The last four results stay valid, and are not computed again.
    const short_time_spectrum& analyse(int64_t index, const gr_complex* samples);
    //! The windowed samples that a spectrum stands for.
    void to_time(const gr_complex* values, gr_complex* samples) const;
    //! The power of white noise that is as low as the quietest part of a spectrum.
    float noise_floor(const short_time_spectrum& spectrum);

private:
    void sum_groups(const short_time_spectrum& spectrum);
    float signal_level(const short_time_spectrum& spectrum);

    int d_symbol_bins, d_group_bins;
    volk::vector<float> d_taper;
    doppler_transform d_transform;
    std::vector<short_time_spectrum> d_recent;
    volk::vector<gr_complex> d_windowed;
    std::vector<float> d_groups;
};

} // namespace gr::otfs
