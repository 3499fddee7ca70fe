// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/link_track.h"

#include <deque>

namespace gr::otfs
{

//! The tracks of the transmitters heard lately, the latest first. Their carriers tell them apart.
class known_transmitters
{
public:
    auto begin() const { return d_tracks.begin(); }
    auto end() const { return d_tracks.end(); }
    bool empty() const { return d_tracks.empty(); }
    const link_track& latest() const { return d_tracks.front(); }

    auto find(const frequency_estimate& carrier) const
    {
        return std::find_if(begin(), end(), [&](const link_track& known) {
            return known.matches_carrier(carrier);
        });
    }

    //! The track of this frame's transmitter, which may be new. It becomes the latest.
    link_track& hear(const detection& frame, const sync_geometry& geometry)
    {
        if (const auto known = d_tracks.begin() + (find(frame.carrier) - begin()); known != end())
            std::rotate(d_tracks.begin(), known, known + 1);
        else
            d_tracks.emplace_front(geometry, geometry.shows_own_drift() ? frame.clock_offset : 0);
        if (d_tracks.size() > max_tracks)
            d_tracks.pop_back();
        return d_tracks.front();
    }

    //! Halfway between the lowest carrier offset and the highest, in cycles a symbol.
    double middle_carrier() const
    {
        const auto [low, high] =
            std::minmax_element(begin(), end(), [](const auto& a, const auto& b) {
                return a.carrier().cycles < b.carrier().cycles;
            });
        return empty() ? 0 : (low->carrier().cycles + high->carrier().cycles) / 2;
    }

private:
    static constexpr size_t max_tracks = 4; // a station's own echo, its peer, and two more

    std::deque<link_track> d_tracks;
};

} // namespace gr::otfs
