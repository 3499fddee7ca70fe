// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/engine.h"

#include "coding/constellation.h"
#include "common/require.h"

#include <cmath>
#include <utility>

namespace gr::otfs
{
namespace
{

constexpr int default_passes = 16;
constexpr int early_iterations = 15; // of the decoder, in a pass that is not the last
// The loop ends after this many passes that each left the data as uncertain as before.
constexpr int patience = 3;
// A block is left once its data is this certain, or has had this many passes.
constexpr float settled_variance = 0.12f;
constexpr int max_visits = 6;
// Predicting a block magnifies whatever error the solver leaves.
constexpr float crossing_tolerance = 0.003f;
constexpr int searched_blocks = 6; // later ones hardly move the Doppler band

//! Knows nothing but the Doppler band to start from.
channel_prior guess(int rung)
{
    channel_prior prior;
    prior.band.rung = rung;
    return prior;
}
const channel_prior widest = guess(0), wide = guess(1), usual{},
                    slow = guess(std::size(rung_widths) - 2);

const frame_format::sptr& checked(const frame_format::sptr& format, const engine_options& options)
{
    require(format != nullptr, "the engine needs a format");
    require(options.max_passes >= 0 && options.max_passes <= 1000, "max_passes is ",
            options.max_passes, "; it must be from 1 to 1000, or 0 to leave it to the engine");
    const int bandwidth = format->spec().tx_antennas * format->channel_taps();
    require(bandwidth <= engine::max_bandwidth, "transmit antennas times channel taps is ",
            bandwidth, " and the engine's limit is ", engine::max_bandwidth, "; lower max_delay_s");
    return format;
}

float code_rate(mcs scheme) { return 1.0f * scheme.rate_numerator() / scheme.rate_denominator(); }

//! Roughly the share of the signal's power that may disturb a scheme before it fails.
float bearable(mcs scheme)
{
    const float needed_snr = std::exp2(scheme.bits_per_symbol() * code_rate(scheme)) - 1;
    return 1 / (needed_snr * (scheme.coded() ? 1.5f : 10));
}

} // namespace

engine::engine(const frame_format::sptr& format, const engine_options& options)
    : d_options(options), d_linear(checked(format, options), options.rx_antennas),
      d_all(d_linear.all_blocks()), d_codecs(format->data_symbols()),
      d_encoded(format->data_symbols())
{
    if (!d_options.max_passes)
        d_options.max_passes = default_passes;
}

void engine::receive(const frame_job& job, frame_result& out, const known_channel* truth)
{
    d_job = &job;
    d_out = &out;
    d_codec = d_codecs.find(job.scheme);
    out.crc_ok = false;
    out.llrs.assign(d_encoded.size() * job.scheme.bits_per_symbol(), 0);
    out.passes = 0;
    attempt(job.prior ? *job.prior : first_guess(), truth);
    if (!out.crc_ok && !truth && job.effort == 1 && d_options.max_passes > 1)
        retry();

    if (out.crc_ok)
        out.bytes.assign(d_codec->frame(), d_codec->frame() + d_codec->frame_bytes());
    out.snr_db = 10 * std::log10(std::max(1 / d_linear.noise() - 1, 1e-3f));
    d_linear.describe(out.channel);
    out.channel.frame = job.reference;
    out.channel.crc_ok = out.crc_ok;
}

//! The carrier may be off the spectrum's centre, and a path outside the band spoils a prediction.
const channel_prior& engine::first_guess() const { return d_all.end > 1 ? wide : usual; }

void engine::retry()
{
    // Pilots that cannot resolve the format's whole Doppler band still do for a slow channel.
    const bool try_slow = d_linear.noise() < 0.3f * bearable(d_job->scheme);
    if (try_slow)
        attempt(slow);
    if (d_out->crc_ok)
        return;
    if (d_all.end > 1 && !d_job->prior)
        attempt(widest); // it seldom loses lock at the same block
    else if (try_slow || d_job->prior)
        attempt(first_guess()); // a wrong start must neither cost the frame nor be its result
}

void engine::attempt(const channel_prior& prior, const known_channel* truth)
{
    d_guessed_clip_db.reset();
    d_resume = false;
    d_out->clipping.reset();
    d_out->band.reset();
    d_out->clip_db = d_options.declip ? d_job->clipping.level_db() : std::nullopt;
    if (!d_linear.begin(d_job->samples.data(), d_job->scheme, prior, truth) || !d_codec) {
        d_out->symbols.assign(d_encoded.size(), 0);
        return;
    }
    if (d_all.end == 1) {
        estimate(band_search::full);
    } else if (cross(prior.guides())) {
        // The last blocks have not been looked at, and the outputs need them.
        survey();
        demap_symbols();
        return;
    }
    iterate();
    // Heavy clipping of a dense constellation leaves no soft data to show it. A guess breaks in.
    const bool needless_loss = !d_out->crc_ok && d_job->scheme.coded() && d_out->passes > 1 &&
                               d_linear.noise() < 0.15f * bearable(d_job->scheme);
    if (needless_loss && d_options.declip && !d_out->clip_db && d_job->effort == 1) {
        d_guessed_clip_db = 2;
        d_resume = false;
        estimate(band_search::none);
        iterate();
    }
    if (d_out->crc_ok && d_job->effort == 1 && (d_job->survey || d_out->clipping))
        survey();
}

/*!
 * Blocks that no pilot reaches are taken one by one: each block's data is the next one's pilot.
 * Returns whether the frame was decoded on the way.
 */
bool engine::cross(bool guided)
{
    const auto search = guided ? band_search::none : band_search::full;
    estimate(search, crossing_tolerance);
    for (block_range front{0, d_linear.predicted_blocks()}; front.end++ < d_all.end;
         front.first = front.end) {
        for (int visit = 0; visit < max_visits; visit++) {
            equalize(front, 0, false);
            d_out->passes++;
            // The code spans the frame, so it cannot help until enough of that is seen.
            if (front.end < (code_rate(d_job->scheme) + 0.05f) * d_all.end)
                d_linear.data().decide(front);
            else if (decode(false))
                return true;
            estimate(visit == 0 && front.end < searched_blocks ? search : band_search::none,
                     crossing_tolerance);
            if (d_linear.data().uncertainty({front.end - 1, front.end}) < settled_variance)
                break;
        }
    }
    return false;
}

void engine::iterate()
{
    const int passes = std::max(1, int(d_job->effort * d_options.max_passes));
    float least_uncertainty = 2;
    for (int pass = 0, stalled = 0;; pass++, estimate(band_search::full)) {
        // Most frames pass at once, so the first pass may cut a corner.
        equalize(d_all, pass ? 0 : 0.02f * bearable(d_job->scheme), pass && pass % 2 == 0);
        d_out->passes++;
        const bool last = pass + 1 >= passes || stalled >= patience;
        if (decode(last) || last)
            return;
        const float uncertainty = d_linear.data().uncertainty(d_all);
        stalled = uncertainty < 0.98f * least_uncertainty ? 0 : stalled + 1;
        if (!stalled)
            least_uncertainty = uncertainty;
    }
}

//! One more pass with all data known, which best shows the channel and any clipping.
void engine::survey()
{
    d_codec->encode(d_codec->frame(), d_encoded.data());
    d_linear.data().know(d_encoded.data());
    estimate(band_search::full);
    equalize(d_all, 0, true);
}

void engine::estimate(band_search search, float tolerance)
{
    const auto timer = time(&stage_times::estimate);
    const auto& channel =
        d_linear.estimate(d_out->clip_db ? d_out->clip_db : d_guessed_clip_db, search, tolerance);
    if (channel.band_learnt)
        d_out->band = channel.band;
}

void engine::equalize(block_range blocks, float tolerated, bool look_for_clipping)
{
    const auto timer = time(&stage_times::equalize);
    d_linear.equalize(blocks, tolerated);
    if (look_for_clipping && d_options.declip) {
        d_out->clipping = d_linear.look_for_clipping();
        d_out->clip_db = d_job->clipping.blended(1, *d_out->clipping, 1).level_db();
    }
    d_linear.observe(blocks);
}

void engine::demap_symbols()
{
    const soft_data& data = d_linear.data();
    d_out->symbols = data.symbols();
    demap(d_job->scheme.bits_per_symbol(), data.symbols().data(), data.noise().data(),
          d_encoded.size(), d_out->llrs.data());
}

//! Unless this succeeds or is the `last` try, what the code adds is fed back.
bool engine::decode(bool last)
{
    const auto& llrs = d_out->llrs;
    {
        const auto timer = time(&stage_times::decode);
        demap_symbols();
        const int iterations = last ? frame_codec::default_iterations : early_iterations;
        d_out->crc_ok =
            d_codec->decode(llrs.data(), iterations, nullptr, std::exchange(d_resume, true)).crc_ok;
    }
    if (!d_out->crc_ok && !last) {
        const auto timer = time(&stage_times::feed_back);
        d_posterior.resize(llrs.size());
        d_codec->posterior(llrs.data(), d_posterior.data());
        d_linear.data().feed_back(d_posterior.data());
    }
    return d_out->crc_ok;
}

} // namespace gr::otfs
