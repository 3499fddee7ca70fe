// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/interference_summary.h"

namespace gr::otfs
{
namespace
{

// Cuts closer than this, in cycles a sample, are of one signal. It is about one bin.
constexpr double resolution = 1.0 / 512;
// A band with less than this share of the strongest one's energy is most likely its splatter.
constexpr double negligible_share = 1e-3;

} // namespace

double interference_summary::band::gap_to(const band& other) const
{
    return std::abs(cycles - other.cycles) - (span() + other.span()) / 2;
}

void interference_summary::band::merge(const band& other)
{
    const double share = other.energy / (energy + other.energy), step = other.cycles - cycles;
    variance += share * (other.variance - variance) + share * (1 - share) * step * step;
    cycles += share * step;
    width += share * (other.width - width);
    energy += other.energy;
    if (last_seen != other.last_seen) // two pieces of one window do not last twice as long
        samples += other.samples;
    last_seen = other.last_seen;
}

void interference_summary::add(const band& other)
{
    const auto nearest =
        std::min_element(d_bands.begin(), d_bands.end(), [&](const band& a, const band& b) {
            return std::abs(a.cycles - other.cycles) / (a.span() + other.span() + resolution) <
                   std::abs(b.cycles - other.cycles) / (b.span() + other.span() + resolution);
        });
    if (d_bands.size() == max_bands || (!d_bands.empty() && nearest->gap_to(other) < resolution))
        nearest->merge(other);
    else
        d_bands.push_back(other);
}

void interference_summary::add(const cut& taken, double share)
{
    const double samples = share * taken.length, energy = share * taken.energy;
    if (!(energy > 0))
        return;
    d_energy += energy;
    if (taken.by == cut::stage::blanking) {
        d_pulses.count += share;
        d_pulses.samples += samples;
        d_pulses.energy += energy;
        d_pulses.loss += taken.loss * samples;
    } else {
        d_excised += taken.loss * samples;
        add(band{energy, samples, taken.cycles, taken.width, 0, {taken.first, taken.antenna}});
    }
}

void interference_summary::add(const interference_summary& later)
{
    d_sample_rate = later.d_sample_rate;
    d_symbol_rate = later.d_symbol_rate;
    add_kept(later.d_samples, later.d_kept_energy);
    see_noise_floor(later.d_noise_floor);
    d_energy += later.d_energy;
    d_excised += later.d_excised;
    d_pulses.count += later.d_pulses.count;
    d_pulses.samples += later.d_pulses.samples;
    d_pulses.energy += later.d_pulses.energy;
    d_pulses.loss += later.d_pulses.loss;
    for (const band& other : later.d_bands)
        add(other);
}

void interference_summary::add_kept(double samples, double energy)
{
    d_samples += samples;
    d_kept_energy += energy;
}

std::vector<interference_summary::band> interference_summary::bands() const
{
    // Bands that have grown into each other are one, if they are alike in width: the channels of a
    // signal that hops. A narrow signal among those channels stays apart.
    constexpr double alike = 2;
    std::vector<band> merged = d_bands;
    const auto by_cycles = [](const band& a, const band& b) { return a.cycles < b.cycles; };
    std::sort(merged.begin(), merged.end(), by_cycles);
    for (size_t i = 0; i < merged.size(); i++)
        for (size_t j = i + 1; j < merged.size(); j++) {
            const auto [narrow, wide] = std::minmax(merged[i].width, merged[j].width);
            if (merged[i].gap_to(merged[j]) < narrow && wide < alike * narrow + resolution) {
                merged[i].merge(merged[j]);
                merged.erase(merged.begin() + j--);
            }
        }
    std::sort(merged.begin(), merged.end(),
              [](const band& a, const band& b) { return a.energy > b.energy; });
    while (merged.size() > 1 && merged.back().energy < negligible_share * merged.front().energy)
        merged.pop_back();
    return merged;
}

} // namespace gr::otfs
