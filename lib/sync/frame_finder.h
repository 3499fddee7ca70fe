// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/frame_probe.h"
#include "sync/link_track.h"

#include <deque>
#include <optional>

namespace gr::otfs
{

//! The synchronizer's `frame_info`, as docs/messages.md describes it.
struct found_frame {
    mcs scheme{0};
    long index = -1;
    double time_s = 0, carrier_offset_hz = 0, carrier_phase_rad = 0, level_db = 0;
    bool contiguous = false;
};

/*!
 * \brief The synchronizer: samples in, frames at the symbol rate out. See docs/synchronizer.md.
 *
 * It first looks where the last frame says the next should be. Only if no clear preamble is there
 * does it search, and then from just behind the last preamble, in case samples were lost.
 */
class frame_finder
{
public:
    //! The most samples to push() between calls of next(), for the work to stay in the cache.
    static constexpr int batch = 4096;

    frame_finder(const frame_format::sptr& format, int rx_antennas);

    //! Samples that must follow a burst for its last frame to come out, if the input does not end.
    static int lookahead(const frame_format& format);

    //! Append items [first, first + count) of each antenna's array.
    void push(const gr_complex* const* inputs, size_t first, int count);
    //! No more input will come; next() then gives the frames that remain.
    void finish() { d_input.finish(); }

    //! The next frame, or null if that needs more input.
    const found_frame* next();
    //! Write the received_length symbols of the frame that next() last gave.
    void write(int antenna, gr_complex* out) const;

private:
    enum class step { waiting, advanced, found };

    double searched_to() const;
    bool expectation_is_due() const;
    step try_expectation();
    step try_candidate();
    step search();
    step accept(sighting seen);
    void describe(const frame_probe::window& window, bool follows);
    void expect(int frames_ahead);

    frame_format::sptr d_format;
    sync_geometry d_geometry;
    chirp_search d_search;
    frame_probe d_probe;
    int d_history; // samples to keep ahead of the first unsearched one
    front_end d_input;
    std::optional<link_track> d_track;

    int64_t d_searched;            // candidates ahead of this sample are known
    double d_earliest = -INFINITY; // a start ahead of this belongs to the last frame
    std::deque<sighting> d_candidates;
    std::optional<sighting> d_expected;
    int d_frames_ahead = 0;             // of the expected frame, from the last one found
    std::optional<sighting> d_doubtful; // an expected frame, unless the search finds a better one

    frame_probe::window d_window{};
    found_frame d_frame;
};

} // namespace gr::otfs
