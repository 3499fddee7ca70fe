// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/path_set.h"
#include "tracking/small_matrix.h"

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
    //! A path's states are its speed, its delay, and the two parts of each gain.
    static constexpr int speed_state = 0, delay_state = 1, gain_state = 2;
    static int states_per_path(int pairs) { return gain_state + 2 * pairs; }

    //! Each thread has one, to keep its tables and scratch space out of the tracker's state.
    static path_model& for_this_thread(double roll_off);

    void synthesize(const path_set& set, const grid& on, small_matrix<float>& taps);
    /*!
     * The normal equations for `residual`, around the paths last synthesized, on a grid that is
     * centred on time zero. The paths' states start at `first`, and `inner_slip` is state 0.
     */
    void linearize(const path_set& set, const small_matrix<float>& residual, double noise,
                   int first, small_matrix<double>& information, std::vector<double>& gradient);
    //! The one path within `max_speed` that best fits `residual`, and the energy that it explains.
    std::pair<path, double> strongest_path(const small_matrix<float>& residual, double max_speed);

private:
    static constexpr int phases = 64, reach = frame_format::max_channel_taps + 8;

    void tabulate_pulse(double roll_off);
    void sample_pulse(double delay, float* pulse, float* slope) const;
    void prepare_search(double max_speed);
    void linearize_inner_slip(const path_set& set, double weight, int first,
                              small_matrix<double>& information,
                              std::vector<double>& gradient) const;
    gr_complex projection(int pulse, int tone, int pair) const;

    double d_roll_off = -1;
    small_matrix<float> d_pulse_table, d_slope_table; //!< [phase, tap + reach]
    grid d_grid{};
    //! Two rows for each path: its pulse or tone, and the derivative by delay or speed.
    small_matrix<float> d_pulses, d_tones;
    small_matrix<float> d_weights, d_transposed, d_pulse_gram, d_tone_gram, d_projected;

    grid d_search_grid{};
    double d_search_speed = 0, d_search_step = 0;
    small_matrix<float> d_search_pulses, d_search_tones, d_by_pair, d_spectrum, d_scores;
    std::vector<float> d_search_norms;
};

} // namespace gr::otfs
