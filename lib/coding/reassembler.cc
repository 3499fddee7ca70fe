// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/reassembler.h"

#include "coding/checksum.h"

#include <algorithm>

namespace gr::otfs
{
namespace
{

//! After a longer gap than this, packet 0 is a restart, and not the sequence number wrapping.
constexpr uint32_t longest_gap_at_wrap = 1024;

bool possible(const frame_header& header, size_t room)
{
    if (header.version != frame_header::current_version || header.length == 0)
        return false;
    return header.length <= room
               ? header.offset == 0
               : header.offset % room == 0 && header.offset < header.length + crc_bytes;
}

} // namespace

uint32_t reassembler::sender::lead(const frame_header& header) const
{
    return (header.sequence - sequence) % frame_header::sequence_period;
}

void reassembler::sender::move_to(uint64_t next)
{
    sequence = next;
    body.clear();
    given_up = false;
}

void reassembler::note_missing(uint64_t first, uint64_t end)
{
    if (first >= end)
        return;
    d_tally.missing += end - first;
    auto& ranges = d_tally.missing_ranges;
    if (!ranges.empty() && ranges.back().second + 1 == first)
        ranges.back().second = end - 1;
    else if (ranges.size() < max_ranges)
        ranges.emplace_back(first, end - 1);
}

void reassembler::give_up(sender& from)
{
    if (!std::exchange(from.given_up, true))
        note_missing(from.sequence, from.sequence + 1);
    from.body.clear();
}

/*!
 * Two transmitters may share a stream number, and one that restarts often keeps its own. So a
 * frame goes to the sender that awaits exactly it, or else to the last heard that it lies ahead of.
 * A sequence number that goes back means a new sender.
 */
reassembler::sender& reassembler::find_sender(const frame_header& header)
{
    const auto awaits = [&](const sender& s) {
        return s.stream == header.stream && s.lead(header) == 0 && !s.given_up &&
               s.body.size() == header.offset;
    };
    const auto trails = [&](const sender& s) {
        const bool opens = header.sequence == 0 && header.offset == 0;
        const uint32_t reach = opens ? longest_gap_at_wrap : frame_header::sequence_period / 2;
        return s.stream == header.stream && s.lead(header) < reach && (s.lead(header) || !opens);
    };
    auto found = std::find_if(d_senders.begin(), d_senders.end(), awaits);
    if (found == d_senders.end())
        found = std::find_if(d_senders.begin(), d_senders.end(), trails);
    if (found == d_senders.end()) {
        if (d_senders.size() == max_senders) {
            if (!d_senders.back().body.empty())
                give_up(d_senders.back());
            d_senders.pop_back();
        }
        found = d_senders.emplace(d_senders.end());
        found->stream = header.stream;
        d_tally.missed_before_joining += header.sequence;
    }
    std::rotate(d_senders.begin(), found, found + 1);
    return d_senders.front();
}

std::optional<reassembler::packet> reassembler::add(const uint8_t* frame, size_t size)
{
    const size_t room = size > frame_header::bytes ? size - frame_header::bytes : 0;
    const auto header = room ? frame_header::read(frame) : frame_header();
    if (!possible(header, room)) {
        d_tally.bad_frames++;
        return {};
    }
    sender& from = find_sender(header);
    const uint64_t sequence = from.sequence + from.lead(header);
    if (sequence != from.sequence) {
        note_missing(from.sequence + from.given_up, sequence);
        from.move_to(sequence);
    }
    const uint8_t* payload = frame + frame_header::bytes;
    if (header.length > room)
        return add_fragment(from, header, payload, room);
    from.move_to(sequence + 1);
    return packet{payload, header.length, sequence};
}

std::optional<reassembler::packet> reassembler::add_fragment(sender& from,
                                                             const frame_header& header,
                                                             const uint8_t* payload, size_t room)
{
    if (header.offset == 0) {
        from.move_to(from.sequence);
        from.length = header.length;
    }
    const size_t left = header.length + crc_bytes - header.offset;
    const bool follows = header.length == from.length && header.offset == from.body.size();
    if (follows)
        from.body.insert(from.body.end(), payload, payload + std::min(room, left));
    else
        give_up(from);
    if (left > room)
        return {};

    const uint64_t sequence = from.sequence;
    const bool whole = follows && crc_follows(from.body.data(), header.length);
    if (whole)
        d_complete.swap(from.body);
    else
        give_up(from);
    from.move_to(sequence + 1);
    return whole ? std::optional(packet{d_complete.data(), header.length, sequence}) : std::nullopt;
}

void reassembler::finish()
{
    for (auto& from : d_senders)
        if (!from.body.empty())
            give_up(from);
}

} // namespace gr::otfs
