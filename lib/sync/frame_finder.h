// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/energy_detector.h"
#include "sync/frame_probe.h"
#include "sync/known_transmitters.h"
#include "sync/sync_event.h"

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
    interference_summary interference; //!< what was cut from the frame

    //! Call `visit(key, value)` for each key of `frame_info`.
    template <typename Visit>
    void for_each_key(Visit visit) const
    {
        visit("mcs", scheme.name());
        visit("frame_index", index);
        visit("time_s", time_s);
        visit("carrier_offset_hz", carrier_offset_hz);
        visit("carrier_phase_rad", carrier_phase_rad);
        visit("level_db", level_db);
        visit("contiguous", contiguous);
        interference.for_each_key(visit);
    }
};

/*!
 * \brief The synchronizer: samples in, frames at the symbol rate out. See docs/synchronizer.md.
 *
 * It first looks where the last frame says the next should be. If the power has dropped there, it
 * looks where the power next rises, at the carrier offsets of the transmitters that it knows. Only
 * then does it search, from just behind the last preamble, in case samples were lost.
 */
class frame_finder
{
public:
    //! The most samples to push() between calls of next(), for the work to stay in the cache.
    static constexpr int batch = 4096;

    //! `observer` is told of each change of state and each rejected detection.
    frame_finder(const frame_format::sptr& format, int rx_antennas, sync_observer observer = {},
                 bool excision = true);

    //! Samples that must follow a burst for its last frame to come out, if the input does not end.
    static int lookahead(const frame_format& format);

    //! Append items [first, first + count) of each antenna's array.
    void push(const gr_complex* const* inputs, size_t first, int count);
    //! No more input will come; next() then gives the frames that remain.
    void finish() { d_input.finish(); }
    interference_log& interference() { return d_input.interference(); }

    //! The next frame, or null if that needs more input.
    const found_frame* next();
    //! Write the received_length symbols of the frame that next() last gave.
    void write(int antenna, gr_complex* out) const;

private:
    enum class step { waiting, advanced, found };

    double searched_to() const;
    bool expectation_is_due() const;
    step try_expectation();
    step try_onset();
    step try_candidate();
    bool skip_gap();
    bool check_onset(double start);

    step search();
    step accept(detection measured, const char* reason, float threshold);
    void describe(const frame_probe::window& window, bool follows);
    void expect(int frames_ahead);
    void miss(const char* reason, const detection& measured);
    bool expecting() const;
    bool is_expected_frame(const detection& found) const;
    const link_track& track() const { return d_transmitters.latest(); }
    //! Enter a state, which may be the present one, and tell the observer why.
    void report(sync_state next, const char* reason, const detection& cause, float threshold);

    frame_format::sptr d_format;
    sync_geometry d_geometry;
    chirp_search d_search;
    frame_probe d_probe;
    energy_detector d_energy;
    int d_history; // samples to keep ahead of the first unsearched one
    front_end d_input;
    known_transmitters d_transmitters;
    sync_observer d_observer;
    sync_state d_state = sync_state::searching;

    int64_t d_searched;            // candidates ahead of this sample are known
    double d_earliest = -INFINITY; // a start ahead of this belongs to the last frame

    double d_last_onset = -INFINITY;  // an onset up to here has been tried
    std::optional<detection> d_onset; // a preamble where the power rose
    std::deque<detection> d_candidates;
    detection d_expected;   // unless searching: a prediction, or its measurement while confirming
    int d_run = 0;          // frames that have come back to back
    int d_frames_ahead = 0; // of the expected frame, from the last one found

    frame_probe::window d_window{};
    found_frame d_frame;
};

} // namespace gr::otfs
