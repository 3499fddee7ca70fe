// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/channel_tracker.h"

#include "common/require_range.h"
#include "tracking/carrier_filter.h"
#include "tracking/path_filter.h"
#include "tracking/tap_statistics.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

//! Frames without paths after a failed trial. Each further failure doubles them.
constexpr long first_backoff = 400, longest_backoff = 6400;
//! After the trial, new paths are sought only in every so many frames.
constexpr int search_interval = 16;
//! Errors, as shares of the power. Paths that miss half gain under 3 dB, and are not offered. Those
//! that miss a quarter one frame ahead are given up. At -15 dB they are locked.
constexpr double max_offered_error = 0.5;
constexpr double max_tracked_error = 0.25;
constexpr double locked_error = 0.03;
//! A prediction nearly as close as the last fit leaves little to learn, so the fit is skipped.
constexpr double coasting_margin = 1.5;
constexpr int longest_coast = 8;
/*!
 * Added to each tap's error variance, as a share of a snapshot's noise. A receiver that starts from
 * a prediction gives much of it back, so the measured error falls, so it trusts the next one more.
 * Without this it ends by ignoring its samples, and the paths drift away unseen.
 */
constexpr double error_variance_floor = 0.1;

//! Paths are found one in a frame, and each needs about three frames to settle.
constexpr int trial_frames_per_path = 3;
constexpr int path_limit = 60;           // the filter's 256 states hold no more
constexpr double max_level_step_db = 40; // beyond any fade: the frame is another transmitter's

//! An error in Doppler grows in amplitude with time, so amplitudes are interpolated.
float error_after(float frames, float near, float far)
{
    const float share = std::max(0.0f, frames - 1) / (channel_tracker::horizon - 1);
    const float deviation = (1 - share) * std::sqrt(near) + share * std::sqrt(std::max(near, far));
    return deviation * deviation;
}

} // namespace

class channel_tracker::state
{
public:
    state(const frame_format& format, int max_paths, int frames_ahead)
        : d_period_s(format.frame_length() / format.spec().symbol_rate),
          d_max_doppler_hz(format.spec().max_doppler_hz + 1 / d_period_s),
          d_trial_frames(horizon + trial_frames_per_path * max_paths), d_frames_ahead(frames_ahead),
          d_paths(max_paths), d_model(format.spec().roll_off)
    {
        require_range("max_paths", max_paths, 1, path_limit);
        require_range("frames_ahead", frames_ahead, 1, horizon);
    }

    bool update(const channel_snapshot& snapshot);
    bool predict(const frame_reference& frame, double first_s, double step_s, int instants,
                 channel_prediction& out) const;
    frame_reference expected_frame(int frames) const;

    long tracked_frames = 0;

private:
    struct past_frame {
        frame_reference frame;
        path_set set;
    };

    const past_frame& last() const { return d_history[(tracked_frames - 1) % horizon]; }
    double middle_s() const { return -d_grid.first * d_period_s; }

    frame_change change_between(const frame_reference& from, const frame_reference& to) const;
    bool follows(const frame_reference& frame) const;
    void start(const channel_snapshot& snapshot);
    double prediction_error(const frame_reference& from, const frame_reference& frame) const;
    void follow_paths(const frame_reference& frame, double error);
    double error_share(double frames_ahead = 1) const
    {
        return error_after(frames_ahead, d_statistics.total(tap_statistics::near_error),
                           d_statistics.total(tap_statistics::far_error)) /
               d_statistics.total(tap_statistics::power);
    }
    void report_paths(const path_set& set, double frames, channel_prediction& out) const;

    double d_period_s, d_max_doppler_hz;
    int d_trial_frames; //!< that the paths get to prove their worth
    int d_frames_ahead;
    path_model::grid d_grid{};
    double d_tap_spacing_s = 0, d_first_delay_s = 0, d_noise = 0;
    path_filter d_paths;
    carrier_filter d_carrier;
    tap_statistics d_statistics;
    std::array<past_frame, horizon> d_history;
    long d_trial_start = 0; //!< in the future while the paths back off
    long d_backoff = 0, d_last_fit = 0, d_last_search = 0;
    frame_reference d_fitted_frame; //!< the frame that `d_paths` stands at

    // Scratch space, which carries nothing from one call to the next.
    mutable path_model d_model;
    mutable small_matrix<float> d_residual;
    mutable path_set d_predicted;
    mutable std::vector<float> d_per_tap;
    observation d_observed;
};

frame_change channel_tracker::state::change_between(const frame_reference& from,
                                                    const frame_reference& to) const
{
    const double elapsed_s = to.time_s - from.time_s, frames = std::round(elapsed_s / d_period_s);
    const double step_hz = from.carrier_offset_hz - to.carrier_offset_hz;
    const double angle = from.carrier_phase_rad - to.carrier_phase_rad +
                         2 * M_PI * (from.carrier_offset_hz * elapsed_s + step_hz * middle_s());
    return {elapsed_s / d_period_s,
            std::polar(std::pow(10, (from.level_db - to.level_db) / 20), angle),
            2 * M_PI * step_hz * d_period_s, (frames * d_period_s - elapsed_s) / d_tap_spacing_s};
}

bool channel_tracker::state::follows(const frame_reference& frame) const
{
    if (tracked_frames == 0 || !is_plausible(frame))
        return false;
    const auto& before = last().frame;
    const auto change = change_between(before, frame);
    return (frame.contiguous || frame.time_s == before.time_s) && change.frames >= 0 &&
           change.frames < horizon + 0.5 &&
           std::abs(change.delay) < std::max(d_grid.taps / 2, frame_format::precursor_taps) &&
           std::abs(frame.level_db - before.level_db) < max_level_step_db &&
           std::abs(frame.carrier_offset_hz - before.carrier_offset_hz) < 2 * d_max_doppler_hz;
}

void channel_tracker::state::start(const channel_snapshot& snapshot)
{
    tracked_frames = d_trial_start = 0;
    d_backoff = first_backoff;
    d_grid = d_observed.grid;
    d_tap_spacing_s = snapshot.tap_spacing_s;
    d_first_delay_s = snapshot.first_delay_s;
    d_paths.reset(d_grid.pairs);
    d_carrier.reset();
    d_statistics.reset(d_grid.taps);
}

//! Carry d_predicted to `frame`. Leaves its error in d_residual, and returns its share of the
//! power.
double channel_tracker::state::prediction_error(const frame_reference& from,
                                                const frame_reference& frame) const
{
    d_predicted.advance(change_between(from, frame), d_grid.pairs);
    d_model.synthesize(d_predicted, d_grid, d_residual);
    return subtract_from(d_observed.taps, d_residual) / d_observed.energy;
}

//! Turn d_predicted, whose error is in d_residual, into the filtered paths.
void channel_tracker::state::follow_paths(const frame_reference& frame, double error)
{
    const long age = tracked_frames - d_trial_start;
    if (age < 0)
        return;
    if (age >= d_trial_frames &&
        (error_share() > max_tracked_error || error_share(d_frames_ahead) > max_offered_error)) {
        d_paths.reset(d_grid.pairs);
        d_trial_start = tracked_frames + d_backoff;
        d_backoff = std::min(2 * d_backoff, longest_backoff);
        d_predicted.paths.clear();
        return;
    }
    if (age >= d_trial_frames && error < coasting_margin * d_paths.residual_share() &&
        tracked_frames - d_last_fit < longest_coast)
        return;
    if (age > 0)
        d_paths.advance(change_between(d_fitted_frame, frame));
    const bool search = age < d_trial_frames || tracked_frames - d_last_search >= search_interval;
    d_paths.update(d_observed, d_model, d_residual,
                   search ? 2 * M_PI * d_max_doppler_hz * d_period_s : 0);
    d_predicted = d_paths.set();
    d_fitted_frame = frame;
    d_last_fit = tracked_frames;
    if (search)
        d_last_search = tracked_frames;
}

bool channel_tracker::state::update(const channel_snapshot& snapshot)
{
    if (!d_observed.load(snapshot, d_period_s))
        return false;
    const auto& frame = snapshot.frame;
    bool fresh = !follows(frame) || frame.time_s - last().frame.time_s < d_period_s / 2 ||
                 !(d_observed.grid == d_grid) || snapshot.tap_spacing_s != d_tap_spacing_s ||
                 snapshot.first_delay_s != d_first_delay_s;
    double error = 1;
    if (!fresh) {
        d_predicted = last().set;
        error = prediction_error(last().frame, frame);
    }
    if (!fresh && error > max_offered_error && error_share() < locked_error) {
        if (!snapshot.crc_ok.value_or(true))
            return true; // more likely a bad estimate than another transmitter
        fresh = true;
    }
    frame_change change;
    if (fresh) {
        start(snapshot);
        d_predicted = d_paths.set();
        error = prediction_error(frame, frame);
    } else {
        change = change_between(last().frame, frame);
        d_statistics.advance(change.frames, change.delay);
    }
    d_noise = d_observed.noise;
    d_statistics.add(tap_statistics::power, d_observed.powers);
    d_carrier.update(d_observed, frame.carrier_offset_hz, d_grid.step * d_period_s,
                     change.frames * d_period_s);
    mean_powers(d_residual, d_per_tap);
    d_statistics.add(tap_statistics::near_error, d_per_tap);
    follow_paths(frame, error);

    auto& newest = d_history[tracked_frames % horizon];
    std::swap(newest.set,
              d_predicted); // which leaves the set from `horizon` updates ago in `d_predicted`
    const bool predicted = tracked_frames >= horizon && !d_predicted.paths.empty();
    if (predicted) {
        prediction_error(newest.frame, frame);
        mean_powers(d_residual, d_per_tap);
    }
    d_statistics.add(tap_statistics::far_error, predicted ? d_per_tap : d_observed.powers);
    newest.frame = frame;
    tracked_frames++;
    return true;
}

void channel_tracker::state::report_paths(const path_set& set, double frames,
                                          channel_prediction& out) const
{
    const double hz = 1 / (2 * M_PI * d_period_s);
    for (const auto& p : set.paths) {
        const auto variances = d_paths.variances_after(out.paths.size(), frames);
        out.paths.push_back(
            {d_first_delay_s + (p.delay + set.inner_delay_rate * d_grid.first) * d_tap_spacing_s,
             p.doppler * hz, p.gains, variances.delay * d_tap_spacing_s * d_tap_spacing_s,
             variances.doppler * hz * hz, variances.gain});
        const gr_complex to_start = std::polar(1.0f, float(p.doppler * d_grid.first));
        for (int pair = 0; pair < d_grid.pairs; pair++)
            out.paths.back().gains[pair] *= to_start;
    }
}

bool channel_tracker::state::predict(const frame_reference& frame, double first_s, double step_s,
                                     int instants, channel_prediction& out) const
{
    out.paths.clear();
    out.taps.clear();
    out.error_variance.clear();
    out.tap_power.clear();
    if (!follows(frame))
        return false;
    const auto change = change_between(last().frame, frame);
    const double hz_per_s = 1 / (2 * M_PI * d_period_s * d_period_s);
    const bool paths_know_drift =
        d_paths.doppler_rate_variance() * hz_per_s * hz_per_s < d_carrier.drift_variance() &&
        error_share() < locked_error;
    out.carrier_drift_hz_per_s =
        paths_know_drift ? last().set.doppler_rate * hz_per_s : d_carrier.drift_hz_per_s();
    out.carrier_offset_hz =
        d_carrier.offset_hz() + out.carrier_drift_hz_per_s * change.frames * d_period_s;

    d_statistics.read(tap_statistics::power, change.frames, change.delay, out.tap_power);
    d_statistics.read(tap_statistics::near_error, change.frames, change.delay, out.error_variance);
    d_statistics.read(tap_statistics::far_error, change.frames, change.delay, d_per_tap);
    double error = 0, power = 0;
    for (int tap = 0; tap < d_grid.taps; tap++) {
        error += out.error_variance[tap] =
            error_after(change.frames, out.error_variance[tap], d_per_tap[tap]);
        power += out.tap_power[tap];
    }
    out.taps.resize(size_t(d_grid.pairs) * d_grid.taps * instants);
    if (error > max_offered_error * power || last().set.paths.empty()) {
        out.error_variance = out.tap_power;
        return true;
    }
    for (int tap = 0; tap < d_grid.taps; tap++)
        out.error_variance[tap] +=
            std::min<float>(error_variance_floor * d_noise, out.tap_power[tap]);
    d_predicted = last().set;
    d_predicted.advance(change, d_grid.pairs);
    report_paths(d_predicted, change.frames + (tracked_frames - 1 - d_last_fit), out);
    if (instants == 0)
        return true;
    d_model.synthesize(d_predicted,
                       {d_grid.pairs, d_grid.taps, instants, d_grid.first + first_s / d_period_s,
                        step_s / d_period_s},
                       d_residual);
    for (int pair = 0; pair < d_grid.pairs; pair++)
        for (int tap = 0; tap < d_grid.taps; tap++)
            std::copy_n(reinterpret_cast<const gr_complex*>(d_residual[tap]) + pair * instants,
                        instants, &out.taps[size_t(pair * d_grid.taps + tap) * instants]);
    return true;
}

frame_reference channel_tracker::state::expected_frame(int frames) const
{
    if (tracked_frames == 0)
        return {};
    auto frame = last().frame;
    const double elapsed_s = frames * (d_period_s + last().set.delay_rate * d_tap_spacing_s);
    frame.time_s += elapsed_s;
    frame.carrier_phase_rad = std::remainder(
        frame.carrier_phase_rad + 2 * M_PI * frame.carrier_offset_hz * elapsed_s, 2 * M_PI);
    frame.contiguous = true;
    return frame;
}

channel_tracker::channel_tracker(const frame_format& format, int max_paths, int frames_ahead)
    : d_state(std::make_unique<state>(format, max_paths, frames_ahead))
{
}
channel_tracker::channel_tracker(const channel_tracker& other)
    : d_state(std::make_unique<state>(*other.d_state))
{
}
channel_tracker::~channel_tracker() = default;

channel_tracker& channel_tracker::operator=(const channel_tracker& other)
{
    *d_state = *other.d_state;
    return *this;
}

bool channel_tracker::update(const channel_snapshot& snapshot) { return d_state->update(snapshot); }

bool channel_tracker::predict(const frame_reference& frame, double first_s, double step_s,
                              int instants, channel_prediction& out) const
{
    return d_state->predict(frame, first_s, step_s, instants, out);
}

frame_reference channel_tracker::expected_frame(int frames) const
{
    return d_state->expected_frame(frames);
}
long channel_tracker::tracked_frames() const { return d_state->tracked_frames; }
void channel_tracker::reset() { d_state->tracked_frames = 0; }

} // namespace gr::otfs
