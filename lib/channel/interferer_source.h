// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/interferer_signals.h"
#include "channel/interpolator.h"

#include <array>

namespace gr::otfs
{

/*!
 * \brief One interferer as the receiver hears it: in bursts, at its frequency and level.
 *
 * It comes from one direction, so the antennas hear the same signal, each with a phase of its own.
 */
class interferer_source
{
public:
    static constexpr int segment_length = interferer_signal::longest_run;

    interferer_source(const interferer_settings& settings, int antennas, random_source random);

    interferer_kind kind() const { return d_settings.kind; }
    //! The kind must stay. The signal and its phase carry on.
    void configure(const interferer_settings& settings);
    //! Add the next segment to `sum`, which is [antenna, sample].
    void add_to(split_samples& sum, double signal_power);

private:
    void restart_bursts();
    void begin_burst();
    void tune(bool new_burst);
    void add_run(split_samples& sum, int first, int count, double amplitude);

    interferer_settings d_settings;
    random_source d_random;
    std::unique_ptr<interferer_signal> d_signal;
    std::vector<std::complex<double>> d_antenna_phasors;
    double d_burst_end = 0, d_next_burst = 0; //!< samples from the start of the next segment
    double d_frequency = 0, d_phase_turns = 0;
    std::array<gr_complex, segment_length> d_carrier; //!< from a phase of 0
};

} // namespace gr::otfs
