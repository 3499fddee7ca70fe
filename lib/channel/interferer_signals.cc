// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interferer_signals.h"

#include "channel/band_noise.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

static_assert(interferer_signal::longest_run <= band_noise::longest_run);

std::complex<double> turned_by(double turns) { return std::polar(1.0, 2 * M_PI * turns); }

//! Steady noise, pulses and hops. What would lie outside the sampled band is not made.
class noise_signal : public interferer_signal
{
public:
    double tune(const interferer_settings& s, bool new_burst, random_source& random) override
    {
        if (s.kind != interferer_kind::hopping) {
            const auto [low, high] = sampled_part(s.frequency, s.width);
            d_width = high - low;
            return (low + high) / 2;
        }
        if (new_burst)
            d_hop = random.uniform();
        d_width = s.width;
        const auto [low, high] = sampled_part(s.frequency, s.span);
        const double centre =
            (low + high) / 2 + (d_hop - 0.5) * std::max(high - low - s.width, 0.0);
        return std::clamp(centre, (s.width - 1) / 2, (1 - s.width) / 2);
    }

    void generate(gr_complex* out, int count, random_source& random) override
    {
        d_noise.generate(out, count, d_width, random);
    }

private:
    static std::pair<double, double> sampled_part(double centre, double width)
    {
        return {std::max(centre - width / 2, -0.5), std::min(centre + width / 2, 0.5)};
    }

    band_noise d_noise;
    double d_width = 0, d_hop = 0.5;
};

class tone_signal : public interferer_signal
{
public:
    double tune(const interferer_settings& s, bool, random_source&) override { return s.frequency; }
    void generate(gr_complex* out, int count, random_source&) override
    {
        std::fill_n(out, count, gr_complex(1));
    }
};

//! Random bits on two tones, with continuous phase. The width is Carson's: the shift plus the baud.
class fsk_signal : public interferer_signal
{
public:
    double tune(const interferer_settings& s, bool, random_source&) override
    {
        d_baud = s.baud;
        d_mark = turned_by((s.width - s.baud) / 2);
        return s.frequency;
    }

    void generate(gr_complex* out, int count, random_source& random) override
    {
        for (int n = 0; n < count; n++, d_bit_done += d_baud) {
            if (d_bit_done >= 1) {
                d_bit_done -= 1;
                d_bit = random.bits() >> 63;
            }
            out[n] = gr_complex(d_phasor);
            d_phasor *= d_bit ? d_mark : std::conj(d_mark);
        }
        d_phasor /= std::abs(d_phasor);
    }

private:
    std::complex<double> d_phasor = 1, d_mark;
    double d_baud = 0, d_bit_done = 1;
    bool d_bit = false;
};

/*!
 * The OFDM symbols of IEEE 802.11a/g: QPSK on 52 subcarriers of 64, with a cyclic prefix of a
 * quarter. Only the subcarriers inside the sampled band are made.
 */
class wifi_signal : public interferer_signal
{
public:
    double tune(const interferer_settings& s, bool new_burst, random_source&) override
    {
        const double spacing = s.width / 64;
        d_symbol_rate = spacing / 1.25;
        d_turns.clear();
        for (int subcarrier = -26; subcarrier <= 26; subcarrier++)
            if (const double f = s.frequency + subcarrier * spacing;
                subcarrier && std::abs(f) <= 0.5)
                d_turns.emplace_back(turned_by(f));
        if (new_burst || d_phasors.size() != d_turns.size())
            d_symbol_done = 1;
        d_phasors.resize(d_turns.size());
        return 0;
    }

    void generate(gr_complex* out, int count, random_source& random) override
    {
        for (int n = 0; n < count; n++, d_symbol_done += d_symbol_rate) {
            if (d_symbol_done >= 1)
                begin_symbol(random);
            out[n] = 0;
            for (size_t k = 0; k < d_phasors.size(); k++) {
                out[n] += d_phasors[k];
                d_phasors[k] *= d_turns[k];
            }
        }
    }

private:
    void begin_symbol(random_source& random)
    {
        d_symbol_done -= std::floor(d_symbol_done);
        const float part = std::sqrt(0.5f / d_phasors.size());
        for (auto& phasor : d_phasors) {
            const uint64_t bits = random.bits() >> 62;
            phasor = {bits & 1 ? part : -part, bits & 2 ? part : -part};
        }
    }

    std::vector<gr_complex> d_turns, d_phasors;
    double d_symbol_rate = 0, d_symbol_done = 1;
};

//! Loops, from a random place on, so that short runs with many seeds meet all of it.
class recorded_signal : public interferer_signal
{
public:
    double tune(const interferer_settings& s, bool, random_source& random) override
    {
        if (!d_samples || d_samples->size() != s.recording->size())
            d_next = random.uniform() * s.recording->size();
        d_samples = s.recording;
        return s.frequency;
    }

    void generate(gr_complex* out, int count, random_source&) override
    {
        for (int n = 0; n < count; n++) {
            if (d_next >= d_samples->size())
                d_next = 0;
            out[n] = (*d_samples)[d_next++];
        }
    }

private:
    std::shared_ptr<const std::vector<gr_complex>> d_samples;
    size_t d_next = 0;
};

} // namespace

std::unique_ptr<interferer_signal> interferer_signal::make(interferer_kind kind)
{
    switch (kind) {
    case interferer_kind::noise:
    case interferer_kind::hopping:
    case interferer_kind::pulses:
        return std::make_unique<noise_signal>();
    case interferer_kind::tone:
        return std::make_unique<tone_signal>();
    case interferer_kind::fsk:
        return std::make_unique<fsk_signal>();
    case interferer_kind::wifi:
        return std::make_unique<wifi_signal>();
    case interferer_kind::recording:
        return std::make_unique<recorded_signal>();
    case interferer_kind::none:
        break;
    }
    return nullptr;
}

} // namespace gr::otfs
