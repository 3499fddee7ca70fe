// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/engine.h"
#include "receiver/knob.h"

#include "coding/constellation.h"
#include "common/require.h"

#include <Eigen/Core>

#include <cmath>
#include <numeric>
#include <utility>

namespace gr::otfs
{
namespace
{

knot_grid checked_grid(const frame_format::sptr& format, const engine_options& options)
{
    require(format != nullptr, "the engine needs a format");
    require(options.max_passes >= 0 && options.max_passes <= 1000, "max_passes is ",
            options.max_passes, "; it must be from 1 to 1000, or 0 to leave it to the engine");
    const int bandwidth = format->spec().tx_antennas * format->channel_taps();
    require(bandwidth <= engine::max_bandwidth, "transmit antennas times channel taps is ",
            bandwidth, " and the engine's limit is ", engine::max_bandwidth, "; lower max_delay_s");
    return {*format, options.rx_antennas};
}

//! Roughly the ratio of signal to disturbance at which a scheme starts to decode.
float needed_snr(mcs scheme)
{
    const float bits =
        1.0f * scheme.bits_per_symbol() * scheme.rate_numerator() / scheme.rate_denominator();
    return (std::exp2(bits) - 1) * (scheme.coded() ? 1.5f : 10);
}

} // namespace

engine::engine(frame_format::sptr format, const engine_options& options)
    : d_format(std::move(format)), d_options(options), d_grid(checked_grid(d_format, options)),
      d_data(d_format, d_grid),
      d_limiter(d_grid, d_format->spec().preamble_length, d_format->frame_length()),
      d_all{0, d_format->spec().blocks},
      d_estimator(channel_estimator::make(
          d_grid, std::make_shared<std::vector<doppler_basis>>(doppler_ladder(d_grid)))),
      d_equalizer(equalizer::make(d_grid)), d_codecs(d_format->data_symbols()),
      d_samples(d_grid.series(2 * d_grid.rx)), d_found(d_grid), d_mean(d_format->data_symbols())
{
    segments(d_all);
    if (!d_options.max_passes)
        d_options.max_passes = KNOB(passes, 16);
}

void engine::receive(const frame_job& job, frame_result& out, const known_channel* truth)
{
    out.llrs.assign(d_mean.size() * job.scheme.bits_per_symbol(), 0);
    out.crc_ok = false;
    out.passes = 0;
    out.clipping.reset();
    out.band.reset();
    out.clip_db = d_options.declip ? job.clipping.level_db() : std::nullopt;
    d_channel = nullptr;
    frame_codec* codec = d_codecs.find(job.scheme);
    if (codec && load(job)) {
        if (truth)
            assume(*truth);
        detect(job, *codec, out);
        if (out.crc_ok)
            out.bytes.assign(codec->frame(), codec->frame() + codec->frame_bytes());

    } else {
        out.symbols.assign(d_mean.size(), 0);
    }
    describe(job, out);
}

//! Returns whether the frame holds anything that can be received.
bool engine::load(const frame_job& job)
{
    const Eigen::Map<const Eigen::VectorXcf> samples(job.samples.data(), job.samples.size());
    d_level = samples.norm() / std::sqrt(float(samples.size()));
    if (!(d_level > 1e-15f && d_level < 1e15f))
        return false;
    const float scale = 1 / d_level;
    d_grid.to_series(job.samples.data(), scale, d_samples);
    d_data.begin(job.scheme);
    d_estimator->begin(d_samples, job.prior ? &*job.prior : nullptr, scale);
    return true;
}

void engine::assume(const known_channel& truth)
{
    table field = d_grid.complex_field();
    d_grid.to_field(truth.taps, 1 / d_level, field);
    d_estimator->assume(field, truth.noise_power / (d_level * d_level));
}

//! The taps that are left when the ends of the profile lose `tolerated` of the signal's power.
tap_range engine::strong_taps(block_range blocks, float tolerated) const
{
    const auto& power = d_channel->tap_power;
    const float noise = *std::min_element(d_channel->noise.begin(), d_channel->noise.end());
    const float total = std::accumulate(power.begin(), power.end(), 0.0f);
    float spare = std::max(KNOB(prune, 0.04f) * noise / (d_data.uncertainty(blocks) * d_grid.tx),
                           tolerated * total);
    spare = std::min(spare, KNOB(prune_cap, 0.015f) * total);
    int first = 0, last = d_grid.taps - 1;
    while (first < last && (spare -= std::min(power[first], power[last])) > 0)
        power[first] < power[last] ? first++ : last--;
    return {first, last - first + 1};
}

int engine::block_start(int block) const
{
    const auto& spec = d_format->spec();
    if (block == spec.blocks)
        return d_grid.received;
    const bool prefixed =
        spec.guard == guard_type::slot_prefix || spec.guard == guard_type::frame_prefix;
    return spec.preamble_length + d_format->slot_starts()[block * spec.doppler_bins] -
           prefixed * spec.guard_length;
}

const std::vector<segment>& engine::segments(block_range blocks)
{
    const auto [entry, is_new] = d_segments.try_emplace({blocks.first, blocks.end});
    if (is_new)
        entry->second = plan_segments(d_data.unknown_samples(), d_grid.taps,
                                      block_start(blocks.first), block_start(blocks.end));
    return entry->second;
}

void engine::estimate(frame_result& out, band_search search)
{
    const auto timer = time(&stage_times::estimate);
    d_sent = &d_data.signal();
    if (out.clip_db || d_suspect_clipping)
        d_sent = &d_limiter.forward(
            *d_sent, std::pow(10.0f, out.clip_db.value_or(KNOB(suspect_db, 2.0f)) / 20));
    d_channel =
        &d_estimator->update(*d_sent, search, d_crossing ? KNOB(wave_tol, 0.1f) : KNOB(tol, 1.0f));
    if (d_channel->band_learnt)
        out.band = d_channel->band;
}

void engine::equalize(block_range blocks, float tolerated)
{
    const auto timer = time(&stage_times::equalize);
    d_equalizer->run(segments(blocks), *d_channel, *d_sent, strong_taps(blocks, tolerated),
                     d_found);
}

void engine::observe(block_range blocks)
{
    const auto timer = time(&stage_times::equalize);
    if (d_sent != &d_data.signal())
        d_limiter.backward(d_found);
    d_data.observe(d_found, blocks);
}

void engine::look_for_clipping(const frame_job& job, frame_result& out)
{
    if (!d_options.declip)
        return;
    out.clipping = clip_evidence::measure(d_data.signal(), *d_sent, d_found, segments(d_all));
    out.clip_db = job.clipping.blended(1, *out.clipping, 1).level_db();
}

//! How many blocks, from the first, have a channel known well enough to detect their data.
int engine::predicted_blocks() const
{
    for (int block = 0; block < d_all.end; block++) {
        const float* error = d_channel->error[(block_start(block + 1) - 1) / d_grid.spacing];
        if (std::accumulate(error, error + d_grid.width(), 0.0f) >
            KNOB(predicted, 0.15f) * d_grid.rx)
            return block;
    }
    return d_all.end;
}

void engine::demap_all(mcs scheme, frame_result& out) const
{
    const auto timer = time(&stage_times::decode);
    demap(scheme.bits_per_symbol(), d_data.symbols().data(), d_data.noise().data(), d_mean.size(),
          out.llrs.data());
}

//! Unless this succeeds or is the `last` try, what the code adds is fed back.
bool engine::decode(frame_codec& codec, bool last, frame_result& out)
{
    const int iterations = last ? frame_codec::default_iterations : KNOB(iterations, 10);
    {
        const auto timer = time(&stage_times::decode);
        out.crc_ok =
            codec.decode(out.llrs.data(), iterations, nullptr, std::exchange(d_resume, true))
                .crc_ok;
    }
    if (!out.crc_ok && !last) {
        const auto timer = time(&stage_times::feed_back);
        d_posterior.resize(out.llrs.size());
        codec.posterior(out.llrs.data(), d_posterior.data());
        d_data.feed_back(d_posterior.data());
    }
    return out.crc_ok;
}

/*!
 * Blocks that no pilot reaches are taken one by one: each block's data is the next one's pilot.
 * Returns whether the frame was decoded on the way.
 */
bool engine::cross(const frame_job& job, frame_codec& codec, frame_result& out)
{
    const float rate = 1.0f * job.scheme.rate_numerator() / job.scheme.rate_denominator();
    const auto search = job.prior ? band_search::none : band_search::centre;
    block_range front{0, predicted_blocks()};
    for (; front.end < d_all.end; front.first = std::max(front.end - KNOB(revisit, 1), 0)) {
        front.end++;
        for (int visit = 0; visit < KNOB(visits, 5); visit++) {
            if (visit && d_data.uncertainty({front.end - 1, front.end}) < KNOB(settled, 0.3f))
                break;
            equalize(front, KNOB(tolerated, 0.02f) / needed_snr(job.scheme));
            observe(front);
            out.passes++;
            // The code spans the frame, so it cannot help until enough of that is seen.
            if (front.end < (rate + KNOB(enough, 0.1f)) * d_all.end) {
                d_data.decide(front);
            } else {
                demap_all(job.scheme, out);
                if (decode(codec, false, out))
                    return true;
            }
            estimate(out,
                     visit == 0 && front.end < KNOB(centre_until, 5) ? search : band_search::none);
        }
    }
    return false;
}

void engine::iterate(const frame_job& job, frame_codec& codec, frame_result& out)
{
    const int passes = std::max(1, int(job.effort * d_options.max_passes));
    float least_uncertainty = 2;
    for (int pass = 0, stalled = 0;; pass++, estimate(out, band_search::full)) {
        equalize(d_all, pass ? 0 : KNOB(tolerated, 0.02f) / needed_snr(job.scheme));
        if (pass >= 2 && pass % 2 == 0)
            look_for_clipping(job, out);
        observe(d_all);
        out.passes++;
        demap_all(job.scheme, out);
        const bool last = pass + 1 >= passes || stalled >= KNOB(patience, 3);
        if (decode(codec, last, out) || last)
            return;

        const float uncertainty = d_data.uncertainty(d_all);
        stalled = uncertainty < KNOB(progress, 0.98f) * least_uncertainty ? 0 : stalled + 1;
        if (!stalled)
            least_uncertainty = uncertainty;
    }
}

//! One more pass with all data known, which best shows the channel and any clipping.
void engine::survey(const frame_job& job, frame_codec& codec, frame_result& out)
{
    codec.encode(codec.frame(), d_mean.data());
    d_data.know(d_mean.data());
    estimate(out, band_search::full);
    equalize(d_all, 0);
    look_for_clipping(job, out);
}

void engine::detect(const frame_job& job, frame_codec& codec, frame_result& out)
{
    d_resume = d_suspect_clipping = false;
    const bool one_block = d_all.end == 1;
    d_crossing = !one_block;
    estimate(out, one_block   ? band_search::full
                  : job.prior ? band_search::none
                              : band_search::centre);
    const bool decoded = !one_block && cross(job, codec, out);
    d_crossing = false;
    if (decoded) {
        // The last blocks have not been looked at, and the outputs need them.
        survey(job, codec, out);
        observe(d_all);
        demap_all(job.scheme, out);
        out.symbols = d_data.symbols();
        return;
    }
    iterate(job, codec, out);
    // Heavy clipping of a dense constellation leaves no soft data to show it. A guess breaks in.
    if (!out.crc_ok && d_options.declip && !out.clip_db && job.effort == 1 && job.scheme.coded() &&
        out.passes > 1 && d_channel->noise[0] * needed_snr(job.scheme) < 0.15f) {
        d_suspect_clipping = true;
        d_resume = false;
        estimate(out, band_search::none);
        iterate(job, codec, out);
    }
    out.symbols = d_data.symbols();
    if (out.crc_ok && job.effort == 1 && (job.survey || out.clipping))
        survey(job, codec, out);
}

void engine::write_taps(gr_complex* taps) const
{
    if (d_channel)
        d_grid.to_taps(d_channel->taps, d_level, taps);
    else
        std::fill_n(taps, d_grid.rx * d_grid.tx * d_grid.taps * d_grid.received, 0);
}

void engine::describe(const frame_job& job, frame_result& out) const
{
    const auto& g = d_grid;
    float noise = 1;
    if (d_channel)
        noise = std::accumulate(d_channel->noise.begin(), d_channel->noise.end(), 0.0f) / g.rx;
    out.snr_db = 10 * std::log10(std::max(1 / noise - 1, 1e-3f));

    // At least four instants in a cycle of the largest Doppler shift, and eight in the frame.
    const int skip = std::max(1, int(std::min(0.25 / g.max_shift, g.received / 8.0) / g.spacing));
    const double period_s = 1 / d_format->spec().symbol_rate;
    auto& c = out.channel;
    c.frame = job.reference;
    c.rx_antennas = g.rx;
    c.tx_antennas = g.tx;
    c.tap_count = g.taps;
    c.instants = (g.received - 1) / (skip * g.spacing) + 1;
    c.step_s = skip * g.spacing * period_s;
    c.tap_spacing_s = period_s;
    c.first_delay_s = -frame_format::precursor_taps * period_s;
    c.noise_power = d_channel ? noise * d_level * d_level : 0;
    c.crc_ok = out.crc_ok;
    c.taps.assign(c.pairs() * g.taps * c.instants, 0);
    for (int k = 0; d_channel && k < c.instants; k++)
        for (int pair = 0, i = k; pair < c.pairs(); pair++)
            for (int l = 0; l < g.taps; l++, i += c.instants) {
                const float* knot = d_channel->taps[k * skip] + g.lane(0, pair, l);
                c.taps[i] = {knot[0] * d_level, knot[g.width()] * d_level};
            }
}

} // namespace gr::otfs
