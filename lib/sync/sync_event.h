// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

namespace gr::otfs
{

enum class sync_state {
    searching,  //!< no frame is expected, so every sample is searched
    locked,     //!< a frame was just found, and the next is expected
    confirming, //!< the expected frame's preamble is weak: the search may yet find a better one
    coasting,   //!< an expected frame was missed: search, and expect the one after
};

inline const char* name_of(sync_state state)
{
    constexpr const char* names[] = {"searching", "locked", "confirming", "coasting"};
    return names[static_cast<int>(state)];
}

//! A change of state, or, if `before` equals `after`, a detection that was rejected.
struct sync_event {
    sync_state before, after;
    const char* reason;
    double time_s, carrier_offset_hz; //!< of the detection
    float llr, threshold;             //!< what it gave, and what it needed
};

using sync_observer = std::function<void(const sync_event&)>;

} // namespace gr::otfs
