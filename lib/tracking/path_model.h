// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/small_matrix.h"
#include "tracking/path_set.h"

namespace gr::otfs
{

/*!
 * \brief The taps that paths give, and their derivatives.
 *
 * A path is a raised cosine along the taps times a tone along the instants, so every product of two
 * paths splits into two short ones. Taps are held as [tap, (pair, instant, real or imaginary)].
 */
class path_model
{
public:
    struct grid {
        int pairs, taps, instants;
        double first, step; //!< in frames
        bool operator==(const grid& o) const
        {
            return pairs == o.pairs && taps == o.taps && instants == o.instants &&
                   first == o.first && step == o.step;
        }
    };
    //! A path's states are its Doppler shift, its delay, and the two parts of each gain.
    static constexpr int doppler_state = 0, delay_state = 1, gain_state = 2;
    static int states_per_path(int pairs) { return gain_state + 2 * pairs; }

    explicit path_model(double roll_off) : d_roll_off(roll_off) {}

    void synthesize(const path_set& set, const grid& on, small_matrix<float>& taps);
    /*!
     * The normal equations for `residual`, around the paths last synthesized, on a grid that is
     * centred on time zero. The paths' states start at `first`, and `inner_delay_rate` is state 0.
     */
    void linearize(const path_set& set, const small_matrix<float>& residual, double noise,
                   int first, small_matrix<double>& information, std::vector<double>& gradient);
    //! The one path within `max_doppler` that best fits `residual`, and the energy that it
    //! explains.
    std::pair<path, double> strongest_path(const small_matrix<float>& residual, double max_doppler);

private:
    static constexpr int phases = 64; // of the pulse in a tap: interpolating errs by under -70 dB

    void tabulate_pulse(int reach);
    void sample_pulse(double delay, float* pulse, float* slope) const;
    void prepare_search(double max_doppler);
    void linearize_inner_delay_rate(const path_set& set, double weight, int first,
                                    small_matrix<double>& information,
                                    std::vector<double>& gradient) const;
    gr_complex projection(int pulse, int tone, int pair) const;

    double d_roll_off;
    int d_reach = 0;
    small_matrix<float> d_pulse_table, d_slope_table; //!< [phase, tap + d_reach]
    grid d_grid{};
    //! Two rows for each path: its pulse or tone, and the derivative by delay or Doppler.
    small_matrix<float> d_pulses, d_tones;
    small_matrix<float> d_weights, d_transposed, d_pulse_gram, d_tone_gram, d_projected;

    grid d_search_grid{};
    double d_search_doppler = 0, d_search_step = 0;
    small_matrix<float> d_search_pulses, d_search_tones, d_by_pair, d_spectrum, d_scores;
    std::vector<float> d_search_norms;
};

} // namespace gr::otfs
