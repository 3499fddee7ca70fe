// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/tone_canceller.h"

#include "math/sample_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr int blocks_in_look = spur_finder::look_length / tone_canceller::block_length;
constexpr int blocks_between_looks = 8 * blocks_in_look;
constexpr int quick_looks = 8; // with no pause, at the start and after a spur is found
// The signal leaks into the estimates: about 50 dB down for DC, and 37 dB down for a spur.
constexpr double offset_memory_blocks = 512, spur_memory_blocks = 128;

} // namespace

tone_canceller::tone_canceller(const own_lines& lines, int samples_per_symbol)
    : d_lines(lines), d_block_symbols(double(block_length) / samples_per_symbol),
      d_finder(lines, samples_per_symbol), d_blocks_to_look(2 * blocks_in_look),
      d_quick_looks(quick_looks)
{
}

double tone_canceller::tone::weigh(gr_complexd error, double variance, double memory_blocks,
                                   double allowance)
{
    if (weight > 0) {
        const gr_complexd surprise = error / std::sqrt(variance + 1 / weight);
        recent_error += (surprise - recent_error) / 16.0;
        older_error += (surprise - older_error) / 128.0;
        // An average over n blocks has a variance of 1 / 2n, or a few times that at a fading peak.
        if (std::norm(recent_error) > 1 + allowance || std::norm(older_error) > 0.12 + allowance)
            recent_error = older_error = weight = 0;
    }
    weight += 1 / variance - weight / memory_blocks;
    return 1 / (variance * weight);
}

void tone_canceller::preview(const gr_complex* samples)
{
    volk::vector<gr_complex> rest(samples, samples + spur_finder::look_length);
    for (size_t found = 0; found < max_spurs; found++) {
        const auto cycles = d_finder.look(rest.data());
        if (!cycles)
            return;
        add_spur(cycles);
        // Notch it, so that the next strongest shows.
        sample_kernels::mix(rest.data(), rest.data(), rest.size(), -*cycles);
        for (auto block = rest.begin(); block != rest.end(); block += block_length) {
            const gr_complex mean =
                sample_kernels::sum(&*block, block_length) / float(block_length);
            std::for_each(block, block + block_length, [mean](gr_complex& x) { x -= mean; });
        }
        sample_kernels::mix(rest.data(), rest.data(), rest.size(), *cycles);
    }
}

void tone_canceller::add_spur(std::optional<double> cycles)
{
    if (!cycles)
        return;
    d_quick_looks = quick_looks;
    // One that shows again has slipped from its loop.
    const auto slipped = [&](const tone& spur) {
        return std::abs(spur.cycles - *cycles) < 4.0 / spur_finder::look_length;
    };
    d_spurs.erase(std::remove_if(d_spurs.begin(), d_spurs.end(), slipped), d_spurs.end());
    if (d_spurs.size() == max_spurs)
        return;
    d_spurs.emplace_back().cycles = *cycles;
    d_spurs.back().wave.resize(block_length);
}

//! A second-order loop whose gains fall as those of a straight-line fit do.
void tone_canceller::follow_spur(tone& spur, gr_complex* block, double variance)
{
    gr_complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, block, spur.wave.data(), block_length);
    const gr_complexd error(sum / float(block_length));
    // A spur that wanders leaves a lasting error, and gets a wider loop.
    const double memory =
        std::max(spur_memory_blocks / (1 + 16 * std::norm(spur.recent_error)), 12.0);
    const double share =
        spur.weigh(error, variance, memory, 3 * d_lines.strongest * d_block_symbols);
    const double power = std::norm(spur.amplitude);
    if (share < 0.9) {
        const double slip = (error * std::conj(spur.amplitude)).imag() / (power + variance * share);
        spur.cycles += 6 * std::pow(std::min(share, 0.15), 2) * std::clamp(slip, -1.0, 1.0) /
                       (2 * M_PI * block_length);
    } else {
        sample_kernels::add_scaled(block, spur.wave.data(), -gr_complex(error), block_length);
    }
    spur.amplitude += 4 * share / (1 + 3 * share) * error;
    spur.faint_blocks = power < 16 / spur.weight ? spur.faint_blocks + 1 : 0;
}

void tone_canceller::follow_offset(gr_complexd mean, double variance)
{
    const gr_complexd error = mean - d_offset.amplitude;
    const double share = d_offset.weigh(error, variance, offset_memory_blocks,
                                        3 * d_lines.strongest * d_block_symbols);
    // One block cannot tell DC from a spur beside it. Of two fast loops, neither would settle.
    const bool crowded = std::any_of(d_spurs.begin(), d_spurs.end(), [](const tone& spur) {
        return std::abs(spur.cycles) * block_length < 0.5;
    });
    d_offset.amplitude += error * (crowded ? std::min(share, 0.01) : share);
}

//! Nothing, unless the offset stands clear of its own error and of the signal's line at DC.
gr_complex tone_canceller::offset_to_remove(double power) const
{
    const bool settled = d_offset.weight * power / d_block_symbols > 4 * blocks_in_look;
    const double own_power = 2 * power * (settled ? d_lines.at_carrier : d_lines.strongest);
    const bool clear = (std::norm(d_offset.amplitude) - own_power) * d_offset.weight > 16;
    return clear ? gr_complex(d_offset.amplitude) : 0;
}

void tone_canceller::clean(gr_complex* block, int count)
{
    float energy = sample_kernels::energy(block, count);
    if (energy > 0) { // exact silence comes from no radio, and says nothing of its tones
        for (tone& spur : d_spurs) {
            std::fill(spur.wave.begin(), spur.wave.end(), 1);
            sample_kernels::mix(spur.wave.data(), spur.wave.data(), block_length, spur.cycles,
                                std::polar(1.0, -M_PI * spur.cycles * (block_length - 1)));
            sample_kernels::add_scaled(block, spur.wave.data(), -gr_complex(spur.amplitude), count);
        }
        if (!d_spurs.empty())
            energy = sample_kernels::energy(block, count);
        const gr_complexd mean = gr_complexd(sample_kernels::sum(block, count)) / double(count);
        const double total = energy / count + 1e-36;
        const double power = std::max(total - std::norm(mean), 1e-6 * total);
        const double variance = power / d_block_symbols;
        const bool whole = count == block_length;
        if (whole)
            follow_offset(mean, variance);
        if (const gr_complex offset = offset_to_remove(power); offset != 0.0f)
            std::for_each(block, block + count, [offset](gr_complex& x) { x -= offset; });
        for (size_t i = 0; whole && i < d_spurs.size(); i++)
            follow_spur(d_spurs[i], block, variance);
    }
    for (tone& spur : d_spurs) {
        const gr_complexd turn = std::polar(1.0, 2 * M_PI * spur.cycles * block_length);
        for (gr_complexd* value : {&spur.amplitude, &spur.recent_error, &spur.older_error})
            *value *= turn;
    }
    const auto gone = [](const tone& spur) { return spur.faint_blocks > 4 * blocks_in_look; };
    d_spurs.erase(std::remove_if(d_spurs.begin(), d_spurs.end(), gone), d_spurs.end());
    if (count == block_length && --d_blocks_to_look == 0) {
        add_spur(d_finder.look(block + block_length - spur_finder::look_length));
        d_quick_looks = std::max(d_quick_looks - 1, 0);
        d_blocks_to_look = d_quick_looks ? blocks_in_look : blocks_between_looks;
    }
}

} // namespace gr::otfs
