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

    //! The power of the shortest gap between bursts that can be seen, if one starts at `first`.
    double gap_power(const front_end& input, int64_t first) const;
    //! Where the power first steps up, within a frame's length of `first`. It reads onset_span().
    std::optional<double> find_onset(const front_end& input, int64_t first) const;
    int onset_span() const;

    //! Samples that learn_noise() reads.
    int noise_span() const { return d_noise_span; }
    /*!
     * Take the samples that end at `end` as the noise, unless their power is over `max_power`. The
     * search must have found no frame in them.
     */
    void learn_noise(const front_end& input, int64_t end, double max_power);
    //! A frame was found, so the noise level does not hide frames, and may be trusted for longer.
    void renew_trust() { d_hops = 0; }

    //! Whether the frame's length from `first` is only noise. No frame then starts within hop().
    bool is_noise(const front_end& input, int64_t first);
    int hop() const { return d_hop; }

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
