// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/frame_finder.h"

#include "common/require.h"

#include <utility>

namespace gr::otfs
{
namespace
{

// Thresholds on the LLR. Noise passes x in under one test in exp(x).
//! A search is as good as 10^10 tests a second, so noise gives under one frame in six minutes.
constexpr float search_threshold = 29;
//! A frame is expected only some hundred times a second, and noise passes once in 10^7 tests.
constexpr float expected_threshold = 16;
//! These two only save work. A preamble under the first does not earn a look at the whole frame,
//! and a frame under the second will not reach search_threshold at a neighbouring carrier offset.
constexpr float preamble_threshold = 12, carrier_trial_threshold = 20;
//! Two detections of one frame differ by chance. The expected one is preferred by this much.
constexpr float preference_margin = 15;

//! A fade is shorter than this many frames. After more misses the transmitter has stopped.
constexpr int max_missed_frames = 4;
//! Fading seldom changes a whole frame's power by this much from one frame to the next.
constexpr double new_transmitter_db = 12;

//! Behind this many frames back to back, the next is measured with no look for a gap first.
constexpr int stream_frames = 8;

int checked(int rx_antennas)
{
    require(rx_antennas >= 1 && rx_antennas <= frame_format::max_antennas, "rx_antennas is ",
            rx_antennas, "; it must be from 1 to ", frame_format::max_antennas);
    return rx_antennas;
}

} // namespace

frame_finder::frame_finder(const frame_format::sptr& format, int rx_antennas,
                           sync_observer observer, bool excision)
    : d_format(format), d_geometry(*format, checked(rx_antennas)), d_search(d_geometry),
      d_probe(format, d_geometry), d_energy(d_geometry),
      d_history(std::max(2 * d_search.before(), d_energy.noise_span()) + 2 * d_probe.before()),
      d_input(format, rx_antennas, d_history, excision), d_observer(std::move(observer)),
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
    return symbols * geometry.sps + front_end::lookahead(format);
}

void frame_finder::push(const gr_complex* const* inputs, size_t first, int count)
{
    double oldest = searched_to();
    if (d_state != sync_state::searching)
        oldest = std::min(oldest, d_expected.start);
    d_input.release(int64_t(oldest) - d_history);
    d_input.push(inputs, first, count);
}

//! No frame that is still to be found by the search starts ahead of this.
double frame_finder::searched_to() const
{
    return d_candidates.empty() ? d_searched
                                : std::min<double>(d_searched, d_candidates.front().start);
}

bool frame_finder::expecting() const
{
    return d_state == sync_state::locked || d_state == sync_state::coasting;
}

bool frame_finder::expectation_is_due() const
{
    if (!expecting())
        return false;
    // After a gap, an earlier frame may come first, and must not wait for this one's samples.
    const bool back_to_back = d_state == sync_state::locked && !track().spaced();
    return back_to_back ||
           searched_to() > d_expected.start - d_geometry.preamble.length * d_geometry.sps;
}

void frame_finder::expect(int frames_ahead)
{
    d_frames_ahead = frames_ahead;
    d_expected = track().predict(track().start() + frames_ahead * track().spacing());
}

void frame_finder::report(sync_state next, const char* reason, const detection& cause,
                          float threshold)
{
    if (d_observer)
        d_observer({d_state, next, reason, cause.start / d_format->sample_rate(),
                    cause.carrier.cycles * d_geometry.symbol_rate, cause.llr, threshold});
    d_state = next;
}

void frame_finder::miss(const char* reason, const detection& measured)
{
    report(d_frames_ahead < max_missed_frames ? sync_state::coasting : sync_state::searching,
           reason, measured, expected_threshold);
    expect(d_frames_ahead + 1);
}

frame_finder::step frame_finder::try_expectation()
{
    if (!d_input.reaches(d_expected.start + d_probe.after()))
        return step::waiting;
    if (d_run < stream_frames && d_searched <= d_expected.start && skip_gap())
        return step::advanced;
    const detection measured = d_probe.measure(d_input, d_expected);
    if (!(measured.llr > expected_threshold)) {
        miss("no frame where one was expected", measured);
        return step::advanced;
    }
    if (measured.confident)
        return accept(measured, "a frame where one was expected", expected_threshold);
    // The preamble is in a fade, or another transmitter's carrier offset has split its chirps.
    d_expected = measured;
    report(sync_state::confirming, "a weak preamble where one was expected", measured,
           expected_threshold);
    return step::advanced;
}

//! Pass over noise, or find the preamble at which a gap ends. Returns false if it could do neither.
bool frame_finder::skip_gap()
{
    if (!d_candidates.empty() || d_state == sync_state::confirming ||
        !d_input.reaches(d_energy.needs(d_searched)) || !d_energy.in_gap(d_input, d_searched))
        return false;
    if (const auto next = d_energy.skip_noise(d_input, d_searched)) {
        d_searched = *next;
        while (expecting() && d_expected.start < d_searched)
            miss("only noise where a frame was expected", d_expected);
        return true;
    }
    const auto onset =
        d_transmitters.empty() ? std::nullopt : d_energy.find_onset(d_input, d_searched);
    return onset && *onset > d_last_onset && check_onset(*onset);
}

bool frame_finder::check_onset(double start)
{
    const double preamble = d_geometry.preamble.length * d_geometry.sps;
    if (!d_input.reaches(start + d_probe.before() + preamble))
        return false;
    d_last_onset = start + preamble;
    for (const link_track& known : d_transmitters) {
        detection guess = known.predict(start);
        guess.llr = d_probe.match_preamble(d_input, guess);
        if (guess.llr > (d_onset ? d_onset->llr : search_threshold))
            d_onset = guess;
    }
    return d_onset.has_value();
}

frame_finder::step frame_finder::try_onset()
{
    if (!d_input.reaches(d_onset->start + d_probe.after()))
        return step::waiting;
    detection measured = d_probe.measure(d_input, *std::exchange(d_onset, std::nullopt));
    if (!measured.confident) // the power may have risen on a late path
        measured = d_probe.measure(d_input, measured);
    if (!(measured.confident && measured.llr > search_threshold)) {
        report(d_state, "the power rose, but no known transmitter fits", measured,
               search_threshold);
        return step::advanced;
    }
    d_energy.no_frame_until(d_input, measured.start - d_probe.before());
    return accept(measured, "a known transmitter where the power rose", search_threshold);
}

//! Whether a preamble agrees with the frame that is being confirmed, and with the frames before it.
bool frame_finder::is_expected_frame(const detection& found) const
{
    // A quarter of the chirps' ambiguity rules out every alias.
    const double tolerance = 0.25 / d_geometry.preamble.second_chirp_start();
    return std::abs(found.start - d_expected.start) < d_geometry.taps * d_geometry.sps &&
           std::abs(found.carrier.cycles - d_expected.carrier.cycles) < tolerance &&
           std::abs(found.carrier.cycles - track().carrier().cycles) < tolerance;
}

frame_finder::step frame_finder::try_candidate()
{
    detection guess = d_candidates.front();
    if (!d_input.reaches(guess.start + d_probe.after()))
        return step::waiting;
    d_candidates.pop_front();
    if (d_state != sync_state::confirming)
        d_energy.no_frame_until(d_input, guess.start - d_probe.before());
    if (const auto known = d_transmitters.find(guess.carrier); known != d_transmitters.end()) {
        guess.clock_offset = known->clock_offset();
        guess.knows_clock = known->knows_clock();
        if (d_state == sync_state::confirming && is_expected_frame(guess))
            return accept(d_expected, "the search found the same frame", expected_threshold);
    }
    const detection measured = d_probe.resolve_carrier(d_input, guess, carrier_trial_threshold);
    // A confident preamble always wins: after a short gap, the expectation sees the same frame, but
    // at the edge of its lags.
    if (!(measured.llr > search_threshold))
        report(d_state, "the frame is too weak", measured, search_threshold);
    else if (d_state == sync_state::confirming && !measured.confident &&
             measured.score() <= d_expected.score() + preference_margin)
        report(d_state, "the expected frame fits as well", measured, search_threshold);
    else
        return accept(measured, "the search found a frame", search_threshold);
    return step::advanced;
}

frame_finder::step frame_finder::search()
{
    // No frame that is still to be found can be whole before the energy detector has its samples.
    const int64_t needed = std::max(d_searched + d_search.after(), d_energy.needs(d_searched));
    if (d_input.ended_by(d_searched) || !d_input.reaches(needed))
        return step::waiting;
    if (d_state != sync_state::confirming)
        d_energy.no_frame_until(d_input, d_searched);
    if (skip_gap())
        return step::advanced;
    d_search.centre_on(d_transmitters.middle_carrier());
    const double preamble = d_geometry.preamble.length * d_geometry.sps;
    for (const auto& candidate : d_search.search(d_input, d_searched)) {
        if (candidate.start < d_earliest)
            continue;
        const detection measured = d_probe.check_preamble(d_input, candidate);
        // Inside the last frame, its own pilots could lend a false preamble their support.
        const bool inside =
            !d_transmitters.empty() &&
            measured.start < track().start() + d_geometry.frame * d_geometry.sps - preamble;
        const float threshold = inside ? search_threshold : preamble_threshold;
        if (!(measured.llr > threshold))
            report(d_state, "two chirps, but no preamble", measured, threshold);
        else if (d_candidates.empty() ||
                 std::abs(measured.start - d_candidates.back().start) > preamble / 2)
            d_candidates.push_back(measured);
        else if (measured.llr > d_candidates.back().llr)
            d_candidates.back() = measured;
    }
    d_searched += d_search.step();
    return step::advanced;
}

const found_frame* frame_finder::next()
{
    const double preamble = d_geometry.preamble.length * d_geometry.sps;
    step last = step::advanced;
    while (last == step::advanced) {
        if (d_onset)
            last = try_onset();
        else if (expectation_is_due())
            last = try_expectation();
        else if (d_state == sync_state::confirming &&
                 (searched_to() > d_expected.start + preamble ||
                  (d_candidates.empty() && d_input.ended_by(d_searched))))
            last = accept(d_expected, "the search found no better frame", expected_threshold);
        else
            last = d_candidates.empty() ? search() : try_candidate();
    }
    return last == step::found ? &d_frame : nullptr;
}

frame_finder::step frame_finder::accept(detection measured, const char* reason, float threshold)
{
    if (d_state != sync_state::locked)
        report(sync_state::locked, reason, measured, threshold);
    if (!measured.confident) // the probe may have looked elsewhere since, or be off centre
        measured = d_probe.measure(d_input, measured);
    link_track& sender = d_transmitters.hear(measured, d_geometry);
    const bool follows = sender.update_timing(measured.start, d_probe.profile_width());
    const bool steady = sender.update_carrier(measured.carrier);
    d_frame.scheme = sender.update_mcs(d_probe.mcs_likelihoods());
    const auto window = d_probe.place_window(sender.start());
    sender.move(window.moved);
    describe(window, follows && steady);
    d_probe.learn_image(d_input, d_frame.scheme);

    d_earliest =
        measured.start + (d_geometry.preamble.length / 2 + d_geometry.spread) * d_geometry.sps;
    d_searched = d_earliest;
    d_energy.frame_found(window.position + d_format->received_length() * d_geometry.sps,
                         window.power);
    d_run = follows ? std::min(d_run + 1, stream_frames) : 0;

    d_candidates.clear();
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
    d_frame.carrier_offset_hz = track().carrier().cycles * d_format->spec().symbol_rate;
    d_frame.time_s = time_s;
    d_frame.level_db = level_db;
    const int64_t first = window.position, length = d_format->received_length() * d_geometry.sps;
    d_frame.interference = d_input.interference().between(first, first + length, window.power);
    d_frame.index++;
    d_window = window;
}

void frame_finder::write(int antenna, gr_complex* out) const
{
    d_probe.write(d_window, track().carrier().cycles, d_frame.carrier_phase_rad, antenna, out);
}

} // namespace gr::otfs
