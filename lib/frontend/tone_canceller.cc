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
// A look costs as much as cleaning eight times its length, so it comes no oftener than that, nor
// than this time. Until a new spur is found, the exciser notches it.
constexpr int fewest_blocks_between_looks = 8 * blocks_in_look;
constexpr double between_looks_s = 8e-3;
constexpr int quick_looks = 8; // with no pause, at the start and after a spur is found
// The signal leaks into the estimates: about 50 dB down for DC, and 37 dB down for a spur.
constexpr double offset_memory_blocks = 512, spur_memory_blocks = 128;

// A step in a tone shows in one of two averages of its error. An average over n blocks has a
// variance of 1 / 2n, so each threshold is about 30 times that, which leaves room for fading peaks.
constexpr double recent_blocks = 16, recent_threshold = 1;
constexpr double older_blocks = 128, older_threshold = 0.12;
// The signal's own lines add to that error, and a peak of fading lifts them by these factors.
constexpr double own_line_margin = 3, own_carrier_margin = 2;
// A tone is real if its power is this many times its estimate's variance: 4 standard deviations.
constexpr double significant = 16;
// A spur is dropped after this long below that, and the signal's lines at DC average out in it.
constexpr int settling_blocks = 4 * blocks_in_look;

// A lasting error of a quarter of a standard deviation halves a spur's memory, down to a limit.
constexpr double wander_gain = 16, shortest_memory_blocks = 12;
// A straight-line fit to n points has gains of about 4 / n and 6 / n^2. The second is held to that
// of 7 points, beyond which the loop overshoots. One point alone says nothing of the frequency.
constexpr double phase_gain = 4, frequency_gain = 6, largest_frequency_share = 0.15;
constexpr double first_block_share = 0.9;
// A spur found within this many bins of a known one is the same, and has slipped from its loop.
constexpr double same_spur_bins = 4;
// One block cannot tell DC from a spur within half a cycle. Of two fast loops, neither would
// settle, so that of DC is then held to this share.
constexpr double crowded_cycles = 0.5, crowded_share = 0.01;

// A block is a misfit if its error is significant, and within 13 dB of the tone. A step makes two
// or three. A signal that makes more is modulated, and is left alone for a second or so.
constexpr double misfit_share = 0.05, misfit_decay = 0.9, most_misfits = 4.5;
constexpr int modulated_blocks = 16384;
constexpr size_t most_modulated = 8;
// A modulated signal near DC makes the mean of the blocks jitter by far more than white noise does.
// Its means are correlated, so the excess counts many times over as noise.
constexpr double jitter_blocks = 8, white_jitter = 3, jitter_weight = 64;

// A block that is all DC still has single precision's rounding, 60 dB down with a wide margin.
constexpr double rounding_share = 1e-6, silence = 1e-36;

} // namespace

tone_canceller::tone_canceller(const frame_format::sptr& format)
    : d_lines(format), d_block_symbols(double(block_length) / format->spec().samples_per_symbol),
      d_own_allowance(own_line_margin * d_lines.strongest * d_block_symbols),
      d_finder(d_lines, format->spec().samples_per_symbol), d_look(spur_finder::look_length),
      d_blocks_between_looks(std::max<int>(fewest_blocks_between_looks,
                                           between_looks_s * format->sample_rate() / block_length)),
      d_blocks_to_look(2 * blocks_in_look), d_quick_looks(quick_looks)
{
}

double tone_canceller::tone::weigh(gr_complexd error, double variance, double memory_blocks,
                                   double allowance)
{
    if (weight > 0) {
        const gr_complexd normalized = error / std::sqrt(variance + 1 / weight);
        recent_error += (normalized - recent_error) / recent_blocks;
        older_error += (normalized - older_error) / older_blocks;
        if (std::norm(recent_error) > recent_threshold + allowance ||
            std::norm(older_error) > older_threshold + allowance)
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
    const auto covers = [&](const modulated_signal& other) {
        return std::abs(other.cycles - *cycles) * block_length < 1 && d_blocks < other.until_block;
    };
    if (!cycles || std::any_of(d_modulated.begin(), d_modulated.end(), covers))
        return;
    d_quick_looks = quick_looks;
    const auto slipped = [&](const tone& spur) {
        return std::abs(spur.cycles - *cycles) < same_spur_bins / spur_finder::look_length;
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
    const double memory =
        std::max(spur_memory_blocks / (1 + wander_gain * std::norm(spur.recent_error)),
                 shortest_memory_blocks);
    const double share = spur.weigh(error, variance, memory, d_own_allowance);
    const double power = std::norm(spur.amplitude);
    if (share < first_block_share) {
        const double slip_rad =
            (error * std::conj(spur.amplitude)).imag() / (power + variance * share);
        spur.cycles += frequency_gain * std::pow(std::min(share, largest_frequency_share), 2) *
                       std::clamp(slip_rad, -1.0, 1.0) / (2 * M_PI * block_length);
    } else {
        sample_kernels::add_scaled(block, spur.wave.data(), -gr_complex(error), block_length);
    }
    spur.amplitude += phase_gain * share / (1 + (phase_gain - 1) * share) * error;
    const bool misfit = std::norm(error) > std::max(significant * variance, misfit_share * power);
    spur.misfits = misfit ? spur.misfits + 1 : spur.misfits * misfit_decay;
    spur.faint_blocks = power < significant / spur.weight ? spur.faint_blocks + 1 : 0;
}

void tone_canceller::follow_offset(gr_complexd mean, double variance)
{
    // The smaller of two changes in a row, since a step of the offset makes only one.
    const double change = std::norm(mean - d_last_mean) / 2;
    d_jitter += (std::min(change, d_last_change) - d_jitter) / jitter_blocks;
    d_last_mean = mean;
    d_last_change = change;
    variance += jitter_weight * std::max(d_jitter - white_jitter * variance, 0.0);

    const gr_complexd error = mean - d_offset.amplitude;
    const double share = d_offset.weigh(error, variance, offset_memory_blocks, d_own_allowance);
    const bool crowded = std::any_of(d_spurs.begin(), d_spurs.end(), [](const tone& spur) {
        return std::abs(spur.cycles) * block_length < crowded_cycles;
    });
    d_offset.amplitude += error * (crowded ? std::min(share, crowded_share) : share);
}

//! Nothing, unless the offset stands clear of its own error and of the signal's line at DC.
gr_complex tone_canceller::offset_to_remove(double power) const
{
    const bool settled = d_offset.weight * power / d_block_symbols > settling_blocks;
    const double own_power =
        own_carrier_margin * power * (settled ? d_lines.at_carrier : d_lines.strongest);
    const bool clear = (std::norm(d_offset.amplitude) - own_power) * d_offset.weight > significant;
    return clear ? gr_complex(d_offset.amplitude) : 0;
}

void tone_canceller::drop_spurs()
{
    const auto modulated = [](const tone& spur) { return spur.misfits > most_misfits; };
    for (const tone& spur : d_spurs)
        if (modulated(spur))
            d_modulated.push_back({spur.cycles, d_blocks + modulated_blocks});
    while (d_modulated.size() > most_modulated)
        d_modulated.pop_front();
    const auto gone = [&](const tone& spur) {
        return spur.faint_blocks > settling_blocks || modulated(spur);
    };
    d_spurs.erase(std::remove_if(d_spurs.begin(), d_spurs.end(), gone), d_spurs.end());
}

void tone_canceller::look_for_spurs(const gr_complex* block)
{
    if (d_blocks_to_look <= blocks_in_look)
        std::copy_n(block, block_length, d_look.end() - d_blocks_to_look * block_length);
    if (--d_blocks_to_look > 0)
        return;
    add_spur(d_finder.look(d_look.data()));
    d_quick_looks = std::max(d_quick_looks - 1, 0);
    d_blocks_to_look = d_quick_looks ? blocks_in_look : d_blocks_between_looks;
}

void tone_canceller::clean(gr_complex* block, int count)
{
    const bool whole = count == block_length;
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
        const double total = energy / count + silence;
        const double power = std::max(total - std::norm(mean), rounding_share * total);
        const double variance = power / d_block_symbols;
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
    d_blocks++;
    drop_spurs();
    if (whole)
        look_for_spurs(block);
}

void tone_canceller::describe(int64_t first, int count, cut_list& cuts) const
{
    for (const tone& spur : d_spurs)
        if (spur.faint_blocks == 0)
            cuts.push_back(
                {cut::stage::tone, first, count, std::norm(spur.amplitude) * count, spur.cycles});
}

} // namespace gr::otfs
