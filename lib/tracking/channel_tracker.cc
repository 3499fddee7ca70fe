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
constexpr long first_rest = 400, longest_rest = 6400;
//! After the trial, new paths are sought only in every so many frames.
constexpr int search_interval = 16;
//! Errors, as shares of the power: too large to offer, too large to pursue, and a firm hold.
constexpr double useless_error = 0.5;
constexpr double hopeless_error = 0.25;
constexpr double locked_error = 0.03;
//! A prediction nearly as close as the last fit leaves little to learn, so the fit is skipped.
constexpr double coasting_margin = 1.5;
constexpr int longest_coast = 8;
/*!
 * Added to each tap's error variance, as a share of a snapshot's noise. A receiver that starts from
 * a prediction gives much of it back, so the measured error falls, so it trusts the next one more.
 * Without this it ends by ignoring its samples, and the paths drift away unseen.
 */
constexpr double standing_doubt = 0.1;

thread_local observation seen;
thread_local small_matrix<float> residual;
thread_local path_set moved;
thread_local std::vector<float> per_tap;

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
          d_roll_off(format.spec().roll_off),
          d_max_doppler_hz(format.spec().max_doppler_hz + 1 / d_period_s),
          d_trial_frames(4 + 3 * max_paths), d_frames_ahead(frames_ahead), d_paths(max_paths)
    {
        require_range("max_paths", max_paths, 1, 60);
        require_range("frames_ahead", frames_ahead, 1, horizon);
    }

    bool update(const channel_snapshot& snapshot);
    bool predict(const frame_reference& frame, double first_s, double step_s, int instants,
                 channel_prediction& out) const;
    frame_reference expected_frame(int frames) const;

    long tracked_frames = 0;

private:
    struct past {
        frame_reference frame;
        path_set set;
    };

    const past& last() const { return d_history[(tracked_frames - 1) % horizon]; }
    double middle_s() const { return -d_grid.first * d_period_s; }
    path_model& model() const { return path_model::for_this_thread(d_roll_off); }
    frame_change change_between(const frame_reference& from, const frame_reference& to) const;
    bool follows(const frame_reference& frame) const;
    void start(const channel_snapshot& snapshot);
    double miss(const frame_reference& from, const frame_reference& frame) const;
    void follow_paths(const frame_reference& frame, double error);
    double error_share(double frames_ahead = 1) const
    {
        return error_after(frames_ahead, d_statistics.total(tap_statistics::near_error),
                           d_statistics.total(tap_statistics::far_error)) /
               d_statistics.total(tap_statistics::power);
    }
    void report_paths(const path_set& set, double frames, channel_prediction& out) const;

    double d_period_s, d_roll_off, d_max_doppler_hz;
    int d_trial_frames; //!< that the paths get to prove their worth
    int d_frames_ahead;
    path_model::grid d_grid{};
    double d_tap_spacing_s = 0, d_first_delay_s = 0, d_noise = 0;
    path_filter d_paths;
    carrier_filter d_carrier;
    tap_statistics d_statistics;
    std::array<past, horizon> d_history;
    long d_trial_start = 0; //!< in the future while the paths rest
    long d_rest = 0, d_last_fit = 0, d_last_search = 0;
    frame_reference d_fitted_frame; //!< the frame that `d_paths` stands at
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
           std::abs(frame.level_db - before.level_db) < 40 &&
           std::abs(frame.carrier_offset_hz - before.carrier_offset_hz) < 2 * d_max_doppler_hz;
}

void channel_tracker::state::start(const channel_snapshot& snapshot)
{
    tracked_frames = d_trial_start = 0;
    d_rest = first_rest;
    d_grid = seen.grid;
    d_tap_spacing_s = snapshot.tap_spacing_s;
    d_first_delay_s = snapshot.first_delay_s;
    d_paths.reset(d_grid.pairs);
    d_carrier.reset();
    d_statistics.reset(d_grid.taps);
}

//! Carries `moved` to `frame`. Leaves what it fails to predict in `residual`, and returns that
//! share.
double channel_tracker::state::miss(const frame_reference& from, const frame_reference& frame) const
{
    moved.advance(change_between(from, frame), d_grid.pairs);
    model().synthesize(moved, d_grid, residual);
    return subtract_from(seen.taps, residual) / seen.energy;
}

//! Takes the predicted paths in `moved`, with their `residual` and `error`, and leaves the filtered
//! ones.
void channel_tracker::state::follow_paths(const frame_reference& frame, double error)
{
    const long age = tracked_frames - d_trial_start;
    if (age < 0)
        return;
    if (age >= d_trial_frames &&
        (error_share() > hopeless_error || error_share(d_frames_ahead) > useless_error)) {
        d_paths.reset(d_grid.pairs);
        d_trial_start = tracked_frames + d_rest;
        d_rest = std::min(2 * d_rest, longest_rest);
        moved.paths.clear();
        return;
    }
    if (age >= d_trial_frames && error < coasting_margin * d_paths.misfit() &&
        tracked_frames - d_last_fit < longest_coast)
        return;
    if (age > 0)
        d_paths.advance(change_between(d_fitted_frame, frame));
    const bool search = age < d_trial_frames || tracked_frames - d_last_search >= search_interval;
    d_paths.update(seen, model(), residual, search ? 2 * M_PI * d_max_doppler_hz * d_period_s : 0);
    moved = d_paths.set();
    d_fitted_frame = frame;
    d_last_fit = tracked_frames;
    if (search)
        d_last_search = tracked_frames;
}

bool channel_tracker::state::update(const channel_snapshot& snapshot)
{
    if (!seen.load(snapshot, d_period_s))
        return false;
    const auto& frame = snapshot.frame;
    bool fresh = !follows(frame) || frame.time_s - last().frame.time_s < d_period_s / 2 ||
                 !(seen.grid == d_grid) || snapshot.tap_spacing_s != d_tap_spacing_s ||
                 snapshot.first_delay_s != d_first_delay_s;
    double error = 1;
    if (!fresh) {
        moved = last().set;
        error = miss(last().frame, frame);
    }
    if (!fresh && error > useless_error && error_share() < locked_error) {
        if (!snapshot.crc_ok.value_or(true))
            return true; // more likely a bad estimate than another transmitter
        fresh = true;
    }
    frame_change change;
    if (fresh) {
        start(snapshot);
        moved = d_paths.set();
        error = miss(frame, frame);
    } else {
        change = change_between(last().frame, frame);
        d_statistics.advance(change.frames, change.delay);
    }
    d_noise = seen.noise;
    d_statistics.add(tap_statistics::power, seen.powers);
    d_carrier.update(seen, frame.carrier_offset_hz, d_grid.step * d_period_s,
                     change.frames * d_period_s);
    mean_powers(residual, per_tap);
    d_statistics.add(tap_statistics::near_error, per_tap);
    follow_paths(frame, error);

    auto& newest = d_history[tracked_frames % horizon];
    std::swap(newest.set, moved); // which leaves the set from `horizon` updates ago in `moved`
    const bool predicted = tracked_frames >= horizon && !moved.paths.empty();
    if (predicted) {
        miss(newest.frame, frame);
        mean_powers(residual, per_tap);
    }
    d_statistics.add(tap_statistics::far_error, predicted ? per_tap : seen.powers);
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
            {d_first_delay_s + (p.delay + set.inner_slip * d_grid.first) * d_tap_spacing_s,
             p.speed * hz, p.gains, variances.delay * d_tap_spacing_s * d_tap_spacing_s,
             variances.speed * hz * hz, variances.gain});
        const gr_complex to_start = std::polar(1.0f, float(p.speed * d_grid.first));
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
        d_paths.acceleration_variance() * hz_per_s * hz_per_s < d_carrier.drift_variance() &&
        error_share() < locked_error;
    out.carrier_drift_hz_per_s =
        paths_know_drift ? last().set.acceleration * hz_per_s : d_carrier.drift_hz_per_s();
    out.carrier_offset_hz =
        d_carrier.offset_hz() + out.carrier_drift_hz_per_s * change.frames * d_period_s;

    d_statistics.read(tap_statistics::power, change.frames, change.delay, out.tap_power);
    d_statistics.read(tap_statistics::near_error, change.frames, change.delay, out.error_variance);
    d_statistics.read(tap_statistics::far_error, change.frames, change.delay, per_tap);
    double error = 0, power = 0;
    for (int tap = 0; tap < d_grid.taps; tap++) {
        error += out.error_variance[tap] =
            error_after(change.frames, out.error_variance[tap], per_tap[tap]);
        power += out.tap_power[tap];
    }
    out.taps.resize(size_t(d_grid.pairs) * d_grid.taps * instants);
    if (error > useless_error * power || last().set.paths.empty()) {
        out.error_variance = out.tap_power;
        return true;
    }
    for (int tap = 0; tap < d_grid.taps; tap++)
        out.error_variance[tap] += std::min<float>(standing_doubt * d_noise, out.tap_power[tap]);
    moved = last().set;
    moved.advance(change, d_grid.pairs);
    report_paths(moved, change.frames + (tracked_frames - 1 - d_last_fit), out);
    if (instants == 0)
        return true;
    model().synthesize(moved,
                       {d_grid.pairs, d_grid.taps, instants, d_grid.first + first_s / d_period_s,
                        step_s / d_period_s},
                       residual);
    for (int pair = 0; pair < d_grid.pairs; pair++)
        for (int tap = 0; tap < d_grid.taps; tap++)
            std::copy_n(reinterpret_cast<const gr_complex*>(residual[tap]) + pair * instants,
                        instants, &out.taps[size_t(pair * d_grid.taps + tap) * instants]);
    return true;
}

frame_reference channel_tracker::state::expected_frame(int frames) const
{
    if (tracked_frames == 0)
        return {};
    auto frame = last().frame;
    const double elapsed_s = frames * (d_period_s + last().set.slip * d_tap_spacing_s);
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
