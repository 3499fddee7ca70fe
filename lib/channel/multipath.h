// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/otfs/channel_spec.h>

#include "channel/interpolator.h"
#include "channel/scenarios.h"

#include <array>

namespace gr::otfs
{

/*!
 * \brief Delayed copies of each input, each under a sum of turning rays.
 *
 * Output n lines up with input n, and so appears `interpolator::ahead` inputs later. The rays are
 * summed at knots, with a cubic between them whose error is under -80 dB.
 */
class multipath
{
public:
    static constexpr int max_delay_samples = 1 << 14;

    explicit multipath(const channel_spec& spec);

    //! Rays keep their phases. Gains change at the next knot. Throws before it changes anything.
    void configure(const channel_spec& spec);
    //! Append to `outputs`, one for each receive antenna, all that these inputs complete.
    void process(const gr_complex* const* inputs, int count, std::vector<split_samples>& outputs);

    //! Every ray that a specification and its seed give to one antenna pair.
    static std::vector<channel_path> rays(const channel_spec& spec, int rx_antenna, int tx_antenna);

    //! The mean power gain of one antenna pair.
    double power_gain() const;
    //! How far the response reaches beyond the last input.
    int tail_length() const;

private:
    using complex = std::complex<double>;
    struct ray {
        double speed;               //!< radians a sample
        std::vector<complex> gains; //!< at time zero, for each antenna pair
        complex phasor = 1, turn = 1;
    };
    struct tap {
        double delay; //!< samples
        std::vector<ray> rays;
        std::vector<std::array<gr_complex, 4>> cubics; //!< for each antenna pair
    };
    struct journey {
        const train_scenario* scenario = nullptr; //!< null for any other channel
        double sample_rate = 0, start_m = 0;
        double largest_speed = 0, longest_delay = 0; //!< in the units of a ray and a tap
    };
    static constexpr int longest_segment = 256;
    static constexpr int history = max_delay_samples + interpolator::length;

    static std::vector<tap> draw_taps(const channel_spec& spec);
    void adopt_pending_taps();
    void move_train();
    void begin_segment();
    void apply(const tap& tap, int count, std::vector<split_samples>& outputs, int first) const;

    std::vector<split_samples> d_inputs;
    int d_next = history; //!< the input that the next output lines up with
    int d_signal_end = 0; //!< the inputs are all zero from here on
    std::vector<tap> d_taps, d_pending;
    journey d_train, d_pending_train;
    double d_travelled_m = 0;
    int d_segment_length = 0, d_segment_done = 0;
};

} // namespace gr::otfs
