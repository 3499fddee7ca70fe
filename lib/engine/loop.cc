// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/loop.h"

#include "coding/constellation.h"

#include <cmath>
#include <utility>

namespace gr::otfs
{
namespace
{

constexpr float progress = 0.98f; // a pass must lower the data's uncertainty to this share

} // namespace

float tolerable_noise(mcs scheme)
{
    // Our codes need 1.8 dB more than Shannon's limit, and an uncoded frame 10 dB more.
    const float bits =
        1.0f * scheme.bits_per_symbol() * scheme.rate_numerator() / scheme.rate_denominator();
    const float shannon_snr = std::exp2(bits) - 1;
    return 1 / (shannon_snr * (scheme.coded() ? 1.5f : 10));
}

bool turbo_loop::attempt(stage_choice stages, const channel_prior& prior, attempt_limits limits)
{
    restart(stages, prior);
    if (d_all.end == 1) {
        estimate(band_search::full);
        return iterate(limits);
    }
    const int before = passes();
    if (bootstrap_blocks(prior.guides(), limits.passes, true))
        return true;
    limits.passes -= passes() - before;
    return limits.passes > 0 && iterate(limits);
}

bool turbo_loop::assume_clipping(float clip_db, attempt_limits limits)
{
    d_assumed_clip_db = clip_db;
    d_resume = false;
    estimate(band_search::none);
    return iterate(limits);
}

//! The loop itself. The caller has made the first estimate.
bool turbo_loop::iterate(attempt_limits limits)
{
    float least_uncertainty = INFINITY;
    for (int pass = 0, stalled = 0;; pass++) {
        // Most frames decode at once, so the first pass need only be good enough. Clipping shows
        // only in soft data that has had a pass or two to settle.
        equalize(d_all, pass ? 0 : tolerable_noise(d_job->scheme), pass && pass % 2 == 0);
        d_block_visits += d_all.end;
        const bool last = pass + 1 >= limits.passes || stalled >= limits.patience;
        if (decode(last ? frame_codec::default_iterations : early_iterations) || last)
            return d_out->crc_ok;
        feed_back();
        estimate(band_search::full);

        const float uncertainty = d_linear.data().uncertainty(d_all);
        stalled = uncertainty < progress * least_uncertainty ? 0 : stalled + 1;
        if (!stalled)
            least_uncertainty = uncertainty;
    }
}

void turbo_loop::survey()
{
    if (d_linear.data().known())
        return;
    estimate_from_decoded();
    equalize(d_all, 0, true);
}

turbo_loop::turbo_loop(const frame_format::sptr& format, const engine_options& options)
    : d_declip(options.declip), d_linear(format, options.rx_antennas), d_all(d_linear.all_blocks()),
      d_codecs(format->data_symbols()), d_encoded(format->data_symbols())
{
}

bool turbo_loop::begin(const frame_job& job, frame_result& out)
{
    d_job = &job;
    d_out = &out;
    d_codec = d_codecs.find(job.scheme);
    d_block_visits = 0;
    out.crc_ok = false;
    out.llrs.resize(d_encoded.size() * job.scheme.bits_per_symbol());
    if (d_linear.take(job.samples.data()) && d_codec)
        return true;
    std::fill(out.llrs.begin(), out.llrs.end(), 0);
    out.symbols.assign(d_encoded.size(), 0);
    out.clip_db.reset();
    out.clipping.reset();
    out.band.reset();
    return false;
}

void turbo_loop::finish()
{
    constexpr float least_snr = 1e-3f; // -30 dB, for a frame that is all noise
    frame_result& out = *d_out;
    if (out.crc_ok)
        out.bytes.assign(d_codec->frame(), d_codec->frame() + d_codec->frame_bytes());
    out.passes = passes();
    out.snr_db = 10 * std::log10(std::max(1 / d_linear.noise() - 1, least_snr));
    d_linear.describe(out.channel);
    out.channel.frame = d_job->reference;
    out.channel.crc_ok = out.crc_ok;
}

void turbo_loop::restart(stage_choice stages, const channel_prior& prior)
{
    d_assumed_clip_db.reset();
    d_resume = false;
    d_out->clipping.reset();
    d_out->band.reset();
    d_out->clip_db = d_declip ? d_job->clipping.level_db() : std::nullopt;
    d_linear.restart(stages, d_job->scheme, prior);
}

void turbo_loop::estimate_from_decoded()
{
    d_codec->encode(d_codec->frame(), d_encoded.data());
    d_linear.data().know(d_encoded.data());
    estimate(band_search::full);
}

void turbo_loop::estimate(band_search search, float tolerance)
{
    const auto timer = time(&stage_times::estimate);
    const auto& channel =
        d_linear.estimate(d_out->clip_db ? d_out->clip_db : d_assumed_clip_db, search, tolerance);
    if (channel.band_learnt)
        d_out->band = channel.band;
}

void turbo_loop::equalize(block_range blocks, float tolerable_noise, bool look_for_clipping)
{
    const auto timer = time(&stage_times::equalize);
    d_linear.equalize(blocks, d_job->show_symbols ? 0 : tolerable_noise);
    if (look_for_clipping && d_declip) {
        d_out->clipping = d_linear.look_for_clipping();
        d_out->clip_db = d_job->clipping.blended(1, *d_out->clipping, 1).level_db();
    }
    d_linear.observe(blocks);
}

bool turbo_loop::decode(int iterations)
{
    const auto timer = time(&stage_times::decode);
    demap_symbols();
    const bool resume = std::exchange(d_resume, true);
    return d_out->crc_ok = d_codec->decode(d_out->llrs.data(), iterations, nullptr, resume).crc_ok;
}

void turbo_loop::feed_back()
{
    const auto timer = time(&stage_times::feed_back);
    d_extrinsic.resize(d_out->llrs.size());
    d_codec->posterior(d_out->llrs.data(), d_extrinsic.data());
    std::transform(d_extrinsic.begin(), d_extrinsic.end(), d_out->llrs.begin(), d_extrinsic.begin(),
                   std::minus<>());
    d_linear.data().feed_back(d_extrinsic.data());
}

void turbo_loop::demap_symbols()
{
    const soft_data& data = d_linear.data();
    if (d_job->show_symbols)
        d_out->symbols = data.symbols();
    demap(d_job->scheme.bits_per_symbol(), data.symbols().data(), data.noise().data(),
          d_encoded.size(), d_out->llrs.data());
}

} // namespace gr::otfs
