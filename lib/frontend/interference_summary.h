// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/frame_format.h>

#include "frontend/cut.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::otfs
{

/*!
 * \brief What was cut from a stretch of input: a frame, a reporting period or a whole run.
 *
 * It gives the keys of docs/messages.md. Samples and energies are summed over the antennas.
 */
class interference_summary
{
public:
    //! Further bands are merged into the nearest.
    static constexpr size_t max_bands = 8;

    //! Empty, until another is added.
    interference_summary() = default;
    explicit interference_summary(const frame_format& format)
        : d_sample_rate(format.sample_rate()), d_symbol_rate(format.spec().symbol_rate)
    {
    }

    //! `share` is the part of the cut that lies in the stretch.
    void add(const cut& taken, double share = 1);
    void add(const interference_summary& later);
    //! Count samples of the stretch, and the energy that was left in them.
    void add_kept(double samples, double energy);
    void see_noise_floor(double power) { d_noise_floor = std::min(d_noise_floor, power); }

    bool has_cuts() const { return d_energy > 0; }

    //! Call `visit(key, number)` for the keys of a frame. There are none if nothing was cut.
    template <typename Visit>
    void for_each_key(Visit visit) const
    {
        if (!has_cuts() || !(d_samples > 0))
            return;
        visit("interference_db", decibels(d_energy) - decibels(d_kept_energy));
        visit("excised_share", std::min(d_excised / d_samples, 1.0));
        visit("blanked_share", std::min(d_pulses.loss / d_samples, 1.0));
        if (!d_bands.empty()) {
            const band strongest = bands().front();
            visit("interference_offset_hz", strongest.cycles * d_sample_rate);
            visit("interference_bandwidth_hz", strongest.width * d_sample_rate);
        }
    }

    //! The keys of a report. `visit` also takes a std::vector<double>.
    template <typename Visit>
    void for_each_report_key(Visit visit) const
    {
        if (!(d_samples > 0))
            return;
        for_each_key(visit);
        visit("level_db", decibels(d_kept_energy / d_samples));
        if (std::isfinite(d_noise_floor)) {
            visit("noise_floor_db", decibels(d_noise_floor * d_symbol_rate / d_sample_rate));
            visit("over_floor_db", decibels(d_kept_energy / d_samples) - decibels(d_noise_floor));
        }
        if (d_pulses.count > 0) {
            visit("pulse_level_db", decibels(d_pulses.energy / d_pulses.samples));
            visit("pulse_length_s", d_pulses.samples / d_pulses.count / d_sample_rate);
            visit("pulse_rate_hz", d_pulses.count / d_samples * d_sample_rate);
        }
        const std::vector<band> sorted = bands();
        const auto column = [&](const char* key, auto value) {
            std::vector<double> values;
            for (const band& each : sorted)
                values.push_back(value(each));
            visit(key, values);
        };
        column("band_offset_hz", [&](const band& b) { return b.cycles * d_sample_rate; });
        column("band_bandwidth_hz", [&](const band& b) { return b.width * d_sample_rate; });
        column("band_span_hz", [&](const band& b) { return b.span() * d_sample_rate; });
        column("band_level_db", [&](const band& b) { return decibels(b.energy / b.samples); });
        column("band_duty", [&](const band& b) { return std::min(b.samples / d_samples, 1.0); });
    }

private:
    //! Cuts that overlap in frequency. All but `samples` are weighted by energy.
    struct band {
        double energy, samples;
        double cycles, width;
        double variance;                   // of the centres, which is large for a signal that hops
        std::pair<int64_t, int> last_seen; // the sample and the antenna

        //! The width that it covers over time.
        double span() const { return std::sqrt(width * width + 12 * variance); }
        double gap_to(const band& other) const;
        void merge(const band& other);
    };
    struct pulse_sums {
        double count = 0, samples = 0, energy = 0, loss = 0;
    };

    static double decibels(double power) { return 10 * std::log10(std::max(power, 1e-30)); }
    void add(const band& other);
    //! The strongest first.
    std::vector<band> bands() const;

    double d_sample_rate = 1, d_symbol_rate = 1;
    double d_samples = 0, d_kept_energy = 0, d_energy = 0, d_excised = 0;
    double d_noise_floor = INFINITY;
    pulse_sums d_pulses;
    std::vector<band> d_bands;
};

} // namespace gr::otfs
