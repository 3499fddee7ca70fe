// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/link_memory.h"

#include "coding/frame_header.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr size_t max_senders = 8;
// A sender that has been silent for this many frames of others is not expected back. It may be the
// same radio before a restart.
constexpr uint64_t silent_frames = 64;

//! Only a packet's first frame counts, so that a frame of arbitrary bytes seldom passes for one.
std::optional<uint32_t> stream_of(const frame_result& result)
{
    if (!result.crc_ok || result.bytes.size() < frame_header::bytes)
        return {};
    const auto header = frame_header::read(result.bytes.data());
    if (header.version != frame_header::current_version || header.offset != 0)
        return {};
    return header.stream;
}

} // namespace

link_memory::link_memory(frame_format::sptr format, const engine_options& options)
    : d_format(std::move(format)), d_options(options),
      // Fading moves the measured carrier over the Doppler band, and a frame resolves it no better.
      d_max_jump_hz(2 * d_format->spec().max_doppler_hz +
                    d_format->spec().symbol_rate / d_format->frame_length())
{
}

bool link_memory::may_be_one(const identity& a, const identity& b) const
{
    if (a.stream && b.stream && a.stream != b.stream)
        return false;
    return a.burst == b.burst ||
           std::abs(a.carrier_offset_hz - b.carrier_offset_hz) <= d_max_jump_hz;
}

void link_memory::prepare(frame_job& job)
{
    if (d_recent.size() == lag) {
        file(d_recent.front().first, d_recent.front().second);
        d_recent.pop_front();
    }
    d_bursts += !job.reference.contiguous;
    const identity next{d_frames++, d_bursts, job.reference.carrier_offset_hz, {}};
    d_recent.emplace_back(next, frame_findings{});
    d_outstanding++;

    job.statistics = {};
    job.prediction.reset();
    job.clipping = {};
    const auto fits = [&](const sender& known) { return may_be_one(known.last, next); };
    const auto likeliest = std::find_if(d_senders.begin(), d_senders.end(), fits);
    job.survey = likeliest == d_senders.end() || likeliest->memory.survey_due();
    if (likeliest == d_senders.end())
        return;
    // With two senders on one carrier, a new burst may be either's, and gets no prior.
    const auto rival = std::find_if(std::next(likeliest), d_senders.end(), fits);
    if (likeliest->last.burst == next.burst || rival == d_senders.end() ||
        next.frame - rival->last.frame > silent_frames)
        likeliest->memory.advise(job);
}

void link_memory::record(const frame_result& result)
{
    auto& [from, found] = d_recent[d_recent.size() - d_outstanding--];
    from.stream = stream_of(result);
    found = {result.clipping, result.band, result.channel, result.fast_path};
}

void link_memory::file(const identity& from, const frame_findings& found)
{
    const auto known = std::find_if(d_senders.begin(), d_senders.end(),
                                    [&](const sender& s) { return may_be_one(s.last, from); });
    if (known != d_senders.end()) {
        d_senders.splice(d_senders.begin(), d_senders, known);
    } else if (*found.channel.crc_ok || found.clipping) {
        if (d_senders.size() == max_senders)
            d_senders.pop_back();
        d_senders.push_front({from, {*d_format, d_options}});
    } else {
        return; // a false detection must not push a sender out
    }
    sender& own = d_senders.front();
    const auto stream = from.stream ? from.stream : own.last.stream;
    own.last = from;
    own.last.stream = stream;
    own.memory.learn(found);
}

} // namespace gr::otfs
