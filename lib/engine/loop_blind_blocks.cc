// SPDX-License-Identifier: GPL-3.0-or-later
// The part of the loop for frames of several blocks, where pilots may reach only the first.
#include "engine/loop.h"

#include "coding/constellation.h"
#include "engine/phase_slips.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

// A block is left once its data is this certain, or has had this many visits.
constexpr float settled_variance = 0.12f;
constexpr int max_visits = 6;
// Predicting a block magnifies whatever error the solver leaves.
constexpr float prediction_tolerance = 0.02f;
constexpr int searched_blocks = 6;   // later ones hardly move the Doppler band
constexpr float rate_margin = 0.05f; // no code decodes from just its rate's share of the frame

constexpr int trial_iterations =
    20; // of the decoder, which gives up on a wrong trial in about four

} // namespace

/*!
 * Take the blocks one by one, each block's data as the next one's pilot. Returns whether the frame
 * was decoded on the way.
 */
bool turbo_loop::bootstrap_blocks(bool band_known, int passes, bool with_decoder)
{
    const auto search = band_known ? band_search::none : band_search::full;
    const int last_visit = d_block_visits + passes * d_all.end;
    const float rate = 1.0f * d_job->scheme.rate_numerator() / d_job->scheme.rate_denominator();
    estimate(search, prediction_tolerance);
    for (block_range front{0, d_linear.predicted_blocks()}; front.end++ < d_all.end;
         front.first = front.end) {
        d_linear.settle(front.first);
        for (int visit = 0; visit < max_visits; visit++) {
            equalize(front, visit ? 0 : tolerable_noise(d_job->scheme), false);
            d_block_visits++;
            if (!with_decoder || front.end < (rate + rate_margin) * d_all.end) {
                d_linear.data().decide(front);
            } else if (decode(early_iterations)) {
                complete_outputs();
                return true;
            } else {
                feed_back();
            }
            estimate(visit == 0 && front.end < searched_blocks ? search : band_search::none,
                     prediction_tolerance);
            const bool rest_needs_the_budget = d_block_visits + d_all.end - front.end >= last_visit;
            if (rest_needs_the_budget ||
                d_linear.data().uncertainty({front.end - 1, front.end}) < settled_variance)
                break;
        }
    }
    d_linear.settle(0);
    return false;
}

//! A frame decodes before its last blocks are looked at, and the outputs need them.
void turbo_loop::complete_outputs()
{
    if (d_job->show_symbols || d_job->survey) {
        d_linear.settle(0);
        survey();
        demap_symbols();
    } else {
        estimate_from_decoded();
        d_codec->posterior(d_out->llrs.data(), d_out->llrs.data());
    }
}

bool turbo_loop::attempt_with_slips(stage_choice stages, const channel_prior& prior, int passes)
{
    // The decoder is left out, since it would pull against the blocks that have slipped.
    restart(stages, prior);
    bootstrap_blocks(prior.guides(), passes, false);
    const soft_data& data = d_linear.data();
    std::vector<float> block_noise(d_all.end), noise = data.noise();
    std::vector<int> blocks(noise.size());
    for (size_t i = 0; i < noise.size(); i++)
        block_noise[blocks[i] = data.block_of(i)] += noise[i];
    for (const auto& turn : slip_corrections(block_noise)) {
        for (size_t i = 0; i < noise.size(); i++) {
            d_encoded[i] = data.symbols()[i] * turn[blocks[i]];
            noise[i] = turn[blocks[i]] == 0.0f ? erased_noise : data.noise()[i];
        }
        demap(d_job->scheme.bits_per_symbol(), d_encoded.data(), noise.data(), noise.size(),
              d_out->llrs.data());
        if (d_codec->decode(d_out->llrs.data(), trial_iterations).crc_ok) {
            d_out->crc_ok = true;
            restart(stages, prior); // the channel estimate has slipped too
            complete_outputs();
            return true;
        }
    }
    demap_symbols();
    return false;
}

} // namespace gr::otfs
