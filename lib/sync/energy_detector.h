// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/front_end.h"
#include "sync/geometry.h"

#include <array>
#include <optional>

namespace gr::otfs
{

/*!
 * \brief Tells from the input's power where no frame can start, and where a burst begins.
 *
 * It never finds a frame by itself. It only spares the chirp search, which costs ten times as much,
 * and whenever it is unsure that search runs. Positions and lengths are in samples, and powers are
 * means over the antennas.
 */
class energy_detector
{
public:
    explicit energy_detector(const sync_geometry& geometry);

    //! A frame of this power ends at `end`, its latest path included.
    void frame_found(int64_t end, double power);
    //! No other frame starts ahead of `end`. The noise is learnt from such stretches.
    void no_frame_until(const front_end& input, int64_t end);
    //! Samples that no_frame_until() may read ahead of its end.
    int noise_span() const { return d_noise_span; }

    // The rest look at a frame's length from `searched`, or from the last frame's end if that is
    // later.

    //! The sample up to which they read.
    int64_t needs(int64_t searched) const;
    //! False if a frame may have begun inside the last one, as it can after lost samples.
    bool in_gap(const front_end& input, int64_t searched) const;
    //! If there is only noise: the sample ahead of which no frame starts.
    std::optional<int64_t> skip_noise(const front_end& input, int64_t searched);
    //! Where the power first steps up.
    std::optional<double> find_onset(const front_end& input, int64_t searched) const;

private:
    static constexpr int hops_in_frame = 8;

    //! A signal narrower than the sample rate raises both. Gain control can hide only the first.
    struct level {
        double power = 0;
        double correlation = 0; //!< between neighbouring samples: its real part
    };

    double power(const front_end& input, int64_t first, int count) const;
    level measure(const front_end& input, int64_t first, int count) const;
    double in_band_noise(const front_end& input, int64_t first);
    int64_t change_point(const front_end& input, int64_t first, int64_t end, double before,
                         double after) const;

    sync_geometry d_geometry;
    int d_cell, d_hop, d_noise_span;
    int64_t d_frame_end = 0;
    double d_frame_power = 0;
    int64_t d_empty_from = 0; // no frame starts from here up to what has been searched
    int d_empty_frames = 0;   // such stretches, each as long as a frame, since the last frame
    level d_noise;
    double d_tolerance = -1; // negative while a frame could pass for noise
    int d_hops = 0;          // skipped since the noise was last checked
    std::array<level, hops_in_frame> d_window;
    int64_t d_next_window = -1; // the first sample of the window one hop on
    volk::vector<gr_complex> d_windowed, d_spectrum;
    std::vector<float> d_taper;
    doppler_transform d_transform;
};

} // namespace gr::otfs
