// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/frame_finder.h"

#include "common/require.h"

namespace gr::otfs
{
namespace
{

// Log-likelihood ratios against noise. A search tries some 10^10 preambles a second, and an
// expected frame only a few hundred.
constexpr float worth_a_whole_frame = 12, worth_settling = 20, found_by_search = 29,
                found_as_expected = 16;
constexpr float better_than_expected = 15;

constexpr int most_frames_ahead = 4;
constexpr double new_transmitter_db = 12;

int checked(int rx_antennas)
{
    require(rx_antennas >= 1 && rx_antennas <= frame_format::max_antennas, "rx_antennas is ",
            rx_antennas, "; it must be from 1 to ", frame_format::max_antennas);
    return rx_antennas;
}

} // namespace

frame_finder::frame_finder(const frame_format::sptr& format, int rx_antennas)
    : d_format(format), d_geometry(*format, checked(rx_antennas)), d_search(d_geometry),
      d_probe(format, d_geometry), d_history(2 * d_search.before() + 2 * d_probe.before()),
      d_input(format, rx_antennas, d_history),
      // A carrier offset moves the first chirp's peak ahead of a frame that opens the input.
      d_searched(-d_geometry.preamble.chirp * d_geometry.sps / 2)
{
}

int frame_finder::lookahead(const frame_format& format)
{
    const sync_geometry geometry(format, 1);
    const int search =
        std::max(chirp_search::block_symbols(geometry), spur_finder::look_length / geometry.sps);
    const int symbols = std::max(search - geometry.frame, 0) + geometry.preamble.length +
                        2 * geometry.lags + geometry.half_span;
    return symbols * geometry.sps + tone_canceller::block_length;
}

void frame_finder::push(const gr_complex* const* inputs, size_t first, int count)
{
    double oldest = searched_to();
    for (const auto& pending : {d_expected, d_doubtful})
        if (pending)
            oldest = std::min(oldest, pending->start);
    d_input.release(int64_t(oldest) - d_history);
    d_input.push(inputs, first, count);
}

//! No frame that is still to be found by the search starts ahead of this.
double frame_finder::searched_to() const
{
    return d_candidates.empty() ? d_searched
                                : std::min<double>(d_searched, d_candidates.front().start);
}

bool frame_finder::expectation_is_due() const
{
    if (!d_expected)
        return false;
    // After a gap, an earlier frame may come first, and must not wait for this one's samples.
    const bool back_to_back = d_frames_ahead == 1 && !d_track->spaced();
    return back_to_back ||
           searched_to() > d_expected->start - d_geometry.preamble.length * d_geometry.sps;
}

void frame_finder::expect(int frames_ahead)
{
    d_frames_ahead = frames_ahead;
    d_expected.reset();
    if (frames_ahead <= most_frames_ahead)
        d_expected =
            sighting{d_track->start() + frames_ahead * d_track->spacing(), d_track->carrier(),
                     d_track->clock_offset(), d_track->knows_clock(), true};
}

frame_finder::step frame_finder::try_expectation()
{
    if (!d_input.reaches(d_expected->start + d_probe.after()))
        return step::waiting;
    const sighting seen = d_probe.measure(d_input, *d_expected);
    if (!(seen.evidence > found_as_expected)) {
        expect(d_frames_ahead + 1);
        return step::advanced;
    }
    if (seen.clear)
        return accept(seen);
    // The preamble is in a fade, or another transmitter's carrier offset has split its chirps.
    d_doubtful = seen;
    d_expected.reset();
    return step::advanced;
}

frame_finder::step frame_finder::try_candidate()
{
    sighting guess = d_candidates.front();
    if (!d_input.reaches(guess.start + d_probe.after()))
        return step::waiting;
    d_candidates.pop_front();
    if (d_track && d_track->owns(guess.carrier)) {
        guess.clock_offset = d_track->clock_offset();
        guess.knows_clock = d_track->knows_clock();
    }
    const sighting seen = d_probe.settle(d_input, guess, worth_settling);
    // After a short gap, the expectation sees the same frame, but at the edge of its lags.
    const float margin = seen.clear ? -better_than_expected : better_than_expected;
    const bool best = !d_doubtful || seen.merit() > d_doubtful->merit() + margin;
    return best && seen.evidence > found_by_search ? accept(seen) : step::advanced;
}

frame_finder::step frame_finder::search()
{
    if (d_input.ended_by(d_searched) || !d_input.reaches(d_searched + d_search.after()))
        return step::waiting;
    const double preamble = d_geometry.preamble.length * d_geometry.sps;
    for (const auto& candidate : d_search.search(d_input, d_searched)) {
        if (candidate.start < d_earliest)
            continue;
        const sighting seen = d_probe.check_preamble(d_input, candidate);
        // Inside the last frame, its own pilots could lend a false preamble their support.
        const bool inside =
            d_track && seen.start < d_track->start() + d_geometry.frame * d_geometry.sps - preamble;
        if (!(seen.evidence > (inside ? found_by_search : worth_a_whole_frame)))
            continue;
        if (d_candidates.empty() || std::abs(seen.start - d_candidates.back().start) > preamble / 2)
            d_candidates.push_back(seen);
        else if (seen.evidence > d_candidates.back().evidence)
            d_candidates.back() = seen;
    }
    d_searched += d_search.step();
    return step::advanced;
}

const found_frame* frame_finder::next()
{
    const double preamble = d_geometry.preamble.length * d_geometry.sps;
    step last = step::advanced;
    while (last == step::advanced) {
        if (expectation_is_due())
            last = try_expectation();
        else if (d_doubtful && (searched_to() > d_doubtful->start + preamble ||
                                (d_candidates.empty() && d_input.ended_by(d_searched))))
            last = accept(*d_doubtful);
        else
            last = d_candidates.empty() ? search() : try_candidate();
    }
    return last == step::found ? &d_frame : nullptr;
}

frame_finder::step frame_finder::accept(sighting seen)
{
    if (!seen.clear) // the probe may have looked elsewhere since, or be off centre
        seen = d_probe.measure(d_input, seen);
    if (!d_track || !d_track->owns(seen.carrier))
        d_track.emplace(d_geometry, d_geometry.frame > 5000 ? seen.clock_offset : 0);
    const bool follows = d_track->update_timing(seen.start, d_probe.profile_width());
    const bool steady = d_track->update_carrier(seen.carrier);
    d_frame.scheme = d_track->update_mcs(d_probe.mcs_likelihoods());
    const auto window = d_probe.place_window(d_track->start());
    d_track->move(window.moved);
    describe(window, follows && steady);
    d_probe.learn_image(d_input, d_frame.scheme);

    d_earliest = seen.start + (d_geometry.preamble.length / 2 + d_geometry.spread) * d_geometry.sps;
    d_searched = d_earliest;
    d_candidates.clear();
    d_doubtful.reset();
    expect(1);
    return step::found;
}

void frame_finder::describe(const frame_probe::window& window, bool follows)
{
    const double time_s = window.position / d_format->sample_rate();
    const double level_db = 10 * std::log10(window.power);
    d_frame.contiguous = follows && std::abs(level_db - d_frame.level_db) < new_transmitter_db;
    // The phase runs on from the last frame, so that a steady channel gives steady taps.
    const double turn = 2 * M_PI * d_frame.carrier_offset_hz * (time_s - d_frame.time_s);
    d_frame.carrier_phase_rad =
        follows ? std::remainder(d_frame.carrier_phase_rad + turn, 2 * M_PI) : 0;
    d_frame.carrier_offset_hz = d_track->carrier().cycles * d_format->spec().symbol_rate;
    d_frame.time_s = time_s;
    d_frame.level_db = level_db;
    d_frame.index++;
    d_window = window;
}

void frame_finder::write(int antenna, gr_complex* out) const
{
    d_probe.write(d_window, d_track->carrier().cycles, d_frame.carrier_phase_rad, antenna, out);
}

} // namespace gr::otfs
