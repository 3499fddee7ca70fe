// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/path_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr int doppler_state = path_model::doppler_state, delay_state = path_model::delay_state,
              gain_state = path_model::gain_state;
constexpr int max_states = 256; // a fit's time grows with the cube, and is milliseconds here
//! A new path's energy over the noise, which noise passes once in 1000 cells of the search. It is
//! low, because a false path soon goes again. Each further antenna pair adds twice its own noise.
constexpr double birth_threshold = 7, birth_threshold_per_pair = 2;
constexpr double first_delay_variance = 0.05; // taps squared: the search's grid is half a tap
//! A path goes after this many fits in which its gain was within two standard deviations of zero.
constexpr int max_weak_fits = 3;
constexpr double least_significance = 4;
constexpr double certain_share = 1e-3; // of a state's variance: a measurement that pins it
//! Process noise follows the corrections of about three fits, and one fit counts tenfold at most.
constexpr double adaptation_rate = 0.3, max_correction_ratio = 10;
//! The share of a path's power that is new in each frame: at first, and its range.
constexpr double first_process_noise = 3e-2, min_process_noise = 1e-6, max_process_noise = 0.5;
//! The process noise of a path's Doppler shift and delay, as multiples of its gain's.
constexpr double doppler_noise_share = 0.02, delay_noise_share = 0.003;
//! For the shared states, in their order. A clock 25 ppm out drifts by 0.06 taps in a usual frame,
//! and the random steps start small and adapt.
constexpr double first_variance[] = {0.004, 1e-4, 0.04, 1e-4, 1e-6, 1e-4};
constexpr double least_noise[] = {1e-7, 1e-10, 1e-8, 1e-6, 1e-8, 1e-6};
constexpr double lost_phase_error = 2; // a gain whose phase is unknown errs by twice its power
//! A receiver's estimate is smooth in time, so its error fills about this share of its dimensions.
constexpr double filled_dimensions = 0.25;
constexpr double diverged_residual = 4; // times the snapshot's energy: worse than opposite paths

//! Process noise grows when corrections are larger than the filter expects, and shrinks when not.
double adapted(double noise, std::pair<double, double> correction)
{
    const double ratio = correction.first / std::max(correction.second, 1e-30);
    return noise * (1 + adaptation_rate * (std::min(ratio, max_correction_ratio) - 1));
}

} // namespace

void path_filter::reset(int pairs)
{
    d_pairs = pairs;
    d_filter.erase(0, d_filter.size());
    for (int state = 0; state < shared_states; state++) {
        d_filter.append(0, first_variance[state]);
        d_shared_noise[state] = state < phase_step ? least_noise[state] : first_variance[state];
    }
    d_set.paths.clear();
    d_set.doppler_rate = d_set.delay_rate = d_set.inner_delay_rate = 0;
    d_quality.clear();
    d_residual_share = 1;
}

double path_filter::power(int index) const
{
    double sum = 0;
    for (int pair = 0; pair < d_pairs; pair++)
        sum += std::norm(d_set.paths[index].gains[pair]);
    return sum / d_pairs;
}

double path_filter::gain_variance(int index) const
{
    double sum = 0;
    for (int state = first_state(index) + gain_state; state < first_state(index + 1); state++)
        sum += d_filter.variance(state);
    return sum / d_pairs;
}

path_filter::variances path_filter::variances_after(int index, double frames) const
{
    const int first = first_state(index);
    const double process_noise = d_quality[index].process_noise, ahead = std::abs(frames);
    const double doppler = d_filter.variance(first + doppler_state);
    const double turn = ahead * (process_noise + d_shared_noise[phase_step] + ahead * doppler);
    return {doppler + ahead * (doppler_noise_share * process_noise + d_shared_noise[doppler_step]),
            d_filter.variance(first + delay_state) +
                ahead * (delay_noise_share * process_noise + d_shared_noise[delay_step]),
            gain_variance(index) + power(index) * std::min(turn, lost_phase_error)};
}

void path_filter::advance(const frame_change& change)
{
    const double frames = change.frames;
    for (int state : {inner_delay_rate, doppler_rate, delay_rate})
        d_filter.add_noise(state, frames * d_shared_noise[state]);
    for (int state : {phase_step, doppler_step, delay_step})
        d_filter.redraw(state, frames * d_shared_noise[state]);
    d_jacobian.clear();
    for (size_t index = 0; index < d_set.paths.size(); index++) {
        const auto& p = d_set.paths[index];
        const int doppler = first_state(index) + doppler_state,
                  delay = first_state(index) + delay_state;
        d_jacobian.insert(d_jacobian.end(), {{doppler, doppler_rate, frames},
                                             {doppler, doppler_step, 1},
                                             {delay, delay_rate, frames},
                                             {delay, delay_step, 1}});
        const auto turn = d_set.turn(p, change);
        for (int pair = 0; pair < d_pairs; pair++) {
            const int re = first_state(index) + gain_state + 2 * pair, im = re + 1;
            const auto gain = turn * std::complex<double>(p.gains[pair]);
            d_jacobian.insert(d_jacobian.end(), {{re, re, turn.real() - 1},
                                                 {re, im, -turn.imag()},
                                                 {im, re, turn.imag()},
                                                 {im, im, turn.real() - 1}});
            for (const auto& [cause, angle] : {std::pair<int, double>{doppler, frames},
                                               {doppler_rate, frames * frames / 2},
                                               {phase_step, 1}})
                d_jacobian.insert(d_jacobian.end(), {{re, cause, -gain.imag() * angle},
                                                     {im, cause, gain.real() * angle}});
        }
    }
    d_filter.propagate(d_jacobian);
    d_set.advance(change, d_pairs);
    for (size_t index = 0; index < d_set.paths.size(); index++) {
        const auto& p = d_set.paths[index];
        const int first = first_state(index);
        const double process_noise = frames * d_quality[index].process_noise;
        d_filter[first + doppler_state] = p.doppler;
        d_filter[first + delay_state] = p.delay;
        d_filter.add_noise(first + doppler_state, doppler_noise_share * process_noise);
        d_filter.add_noise(first + delay_state, delay_noise_share * process_noise);
        const double gain_noise = process_noise * power(index) / 2;
        for (int part = 0; part < 2 * d_pairs; part++) {
            const gr_complex gain = p.gains[part / 2];
            d_filter[first + gain_state + part] = part % 2 ? gain.imag() : gain.real();
            d_filter.add_noise(first + gain_state + part, gain_noise);
        }
    }
}

void path_filter::read_states()
{
    d_set.doppler_rate = d_filter[doppler_rate];
    d_set.delay_rate = d_filter[delay_rate];
    d_set.inner_delay_rate = d_filter[inner_delay_rate];
    int state = shared_states;
    for (auto& p : d_set.paths) {
        p.doppler = d_filter[state + doppler_state];
        p.delay = d_filter[state + delay_state];
        state += gain_state;
        for (int pair = 0; pair < d_pairs; pair++, state += 2)
            p.gains[pair] = gr_complex(d_filter[state], d_filter[state + 1]);
    }
}

bool path_filter::fit(path_model& model, const small_matrix<float>& residual, double noise)
{
    model.linearize(d_set, residual, noise, shared_states, d_information, d_gradient);
    if (!d_filter.step(d_information, d_gradient))
        return false;
    read_states();
    return true;
}

void path_filter::add_path(const path& found, const path_model::grid& grid)
{
    d_set.paths.push_back(found);
    d_quality.push_back({first_process_noise, 0});
    const double duration = grid.instants * grid.step, spread = power(d_set.paths.size() - 1);
    d_filter.append(found.doppler, 1 / (duration * duration));
    d_filter.append(found.delay, first_delay_variance);
    for (int pair = 0; pair < d_pairs; pair++) {
        d_filter.append(found.gains[pair].real(), spread);
        d_filter.append(found.gains[pair].imag(), spread);
    }
}

void path_filter::adapt_process_noise(int paths)
{
    for (int state : {phase_step, doppler_step, delay_step})
        d_shared_noise[state] =
            std::clamp(adapted(d_shared_noise[state], d_filter.correction(state)),
                       least_noise[state], max_process_noise);
    for (int index = 0; index < paths; index++) {
        std::pair<double, double> sum;
        for (int state = first_state(index) + gain_state; state < first_state(index + 1); state++) {
            sum.first += d_filter.correction(state).first;
            sum.second += d_filter.correction(state).second;
        }
        auto& process_noise = d_quality[index].process_noise;
        process_noise =
            std::clamp(adapted(process_noise, sum), min_process_noise, max_process_noise);
    }
}

void path_filter::drop_a_weak_path(int taps)
{
    int worst = -1;
    double least = INFINITY;
    for (size_t index = 0; index < d_set.paths.size(); index++) {
        const double delay = d_set.paths[index].delay;
        const double significance =
            delay > -1 && delay < taps ? power(index) / gain_variance(index) : 0;
        auto& weak_fits = d_quality[index].weak_fits;
        weak_fits = significance < least_significance ? weak_fits + 1 : std::max(0, weak_fits - 1);
        if (weak_fits >= max_weak_fits && significance < least) {
            least = significance;
            worst = index;
        }
    }
    if (worst < 0)
        return;
    // Holding its gains to zero first hands what it explained to its neighbours.
    for (int state = first_state(worst) + gain_state; least > 0 && state < first_state(worst + 1);
         state++)
        d_filter.observe(state, 0, certain_share * d_filter.variance(state));
    d_filter.erase(first_state(worst), path_model::states_per_path(d_pairs));
    d_set.paths.erase(d_set.paths.begin() + worst);
    d_quality.erase(d_quality.begin() + worst);
    read_states();
}

void path_filter::update(const observation& observed, path_model& model,
                         small_matrix<float>& residual, double max_doppler)
{
    const auto& grid = observed.grid;
    // What the paths leave over counts as noise.
    const double dimensions = filled_dimensions * grid.pairs * grid.taps * grid.instants;
    const auto noise = [&] {
        return std::max(observed.noise, d_residual_share * observed.energy / dimensions);
    };
    const auto refresh_residual = [&] {
        model.synthesize(d_set, grid, residual);
        d_residual_share = subtract_from(observed.taps, residual) / observed.energy;
    };
    const int known = d_set.paths.size();
    if (!d_filter.begin_update() || !fit(model, residual, noise()))
        return reset(d_pairs);
    refresh_residual();
    const bool room = known < d_max_paths && first_state(known + 1) <= max_states;
    if (max_doppler > 0 && room) {
        const auto [found, energy] = model.strongest_path(residual, max_doppler);
        if (energy > (birth_threshold + birth_threshold_per_pair * (d_pairs - 1)) * noise()) {
            add_path(found, grid);
            refresh_residual();
            if (!fit(model, residual, noise()))
                return reset(d_pairs);
        }
    }
    adapt_process_noise(known);
    drop_a_weak_path(grid.taps);
    if (!(d_residual_share < diverged_residual))
        reset(d_pairs);
}

} // namespace gr::otfs
