// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/path_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr int speed_state = path_model::speed_state, delay_state = path_model::delay_state,
              gain_state = path_model::gain_state;
constexpr int max_states = 256;
//! A new path's energy over the noise. It is low, because a false path soon goes again.
constexpr double birth_threshold = 7;
//! A path goes after this many fits in which its power was not well over its variance.
constexpr int most_doubts = 3;
constexpr double least_significance = 4;
constexpr double adaptation_rate = 0.3;
constexpr double first_unrest = 3e-2;
constexpr double least_unrest = 1e-6;
constexpr double most_unrest = 0.5;
//! The process noise of a path's speed and delay, for each unit of unrest.
constexpr double speed_unrest = 0.02;
constexpr double delay_unrest = 0.003;
//! For the shared states, in their order.
constexpr double first_variance[] = {0.004, 1e-4, 0.04, 1e-4, 1e-6, 1e-4};
constexpr double least_noise[] = {1e-7, 1e-10, 1e-8, 1e-6, 1e-8, 1e-6};

thread_local std::vector<kalman_filter::term> jacobian;
thread_local small_matrix<double> information;
thread_local std::vector<double> gradient;

//! Process noise grows when corrections are larger than the filter expects, and shrinks when not.
double adapted(double noise, std::pair<double, double> correction)
{
    const double ratio = correction.first / std::max(correction.second, 1e-30);
    return noise * (1 + adaptation_rate * (std::min(ratio, 10.0) - 1));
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
    d_set.acceleration = d_set.slip = d_set.inner_slip = 0;
    d_health.clear();
    d_misfit = 1;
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
    const double unrest = d_health[index].unrest, ahead = std::abs(frames);
    const double speed = d_filter.variance(first + speed_state);
    const double turn = ahead * (unrest + d_shared_noise[phase_step] + ahead * speed);
    return {speed + ahead * (speed_unrest * unrest + d_shared_noise[speed_step]),
            d_filter.variance(first + delay_state) +
                ahead * (delay_unrest * unrest + d_shared_noise[delay_step]),
            gain_variance(index) + power(index) * std::min(turn, 2.0)};
}

void path_filter::advance(const frame_change& change)
{
    const double frames = change.frames;
    for (int state : {inner_slip, acceleration, slip})
        d_filter.add_noise(state, frames * d_shared_noise[state]);
    for (int state : {phase_step, speed_step, delay_step})
        d_filter.redraw(state, frames * d_shared_noise[state]);
    jacobian.clear();
    for (size_t index = 0; index < d_set.paths.size(); index++) {
        const auto& p = d_set.paths[index];
        const int speed = first_state(index) + speed_state,
                  delay = first_state(index) + delay_state;
        jacobian.insert(jacobian.end(), {{speed, acceleration, frames},
                                         {speed, speed_step, 1},
                                         {delay, slip, frames},
                                         {delay, delay_step, 1}});
        const auto turn = d_set.turn(p, change);
        for (int pair = 0; pair < d_pairs; pair++) {
            const int re = first_state(index) + gain_state + 2 * pair, im = re + 1;
            const auto gain = turn * std::complex<double>(p.gains[pair]);
            jacobian.insert(jacobian.end(), {{re, re, turn.real() - 1},
                                             {re, im, -turn.imag()},
                                             {im, re, turn.imag()},
                                             {im, im, turn.real() - 1}});
            for (const auto& [cause, angle] : {std::pair<int, double>{speed, frames},
                                               {acceleration, frames * frames / 2},
                                               {phase_step, 1}})
                jacobian.insert(jacobian.end(), {{re, cause, -gain.imag() * angle},
                                                 {im, cause, gain.real() * angle}});
        }
    }
    d_filter.propagate(jacobian);
    d_set.advance(change, d_pairs);
    for (size_t index = 0; index < d_set.paths.size(); index++) {
        const auto& p = d_set.paths[index];
        const int first = first_state(index);
        const double unrest = frames * d_health[index].unrest;
        d_filter[first + speed_state] = p.speed;
        d_filter[first + delay_state] = p.delay;
        d_filter.add_noise(first + speed_state, speed_unrest * unrest);
        d_filter.add_noise(first + delay_state, delay_unrest * unrest);
        const double gain_noise = unrest * power(index) / 2;
        for (int part = 0; part < 2 * d_pairs; part++) {
            const gr_complex gain = p.gains[part / 2];
            d_filter[first + gain_state + part] = part % 2 ? gain.imag() : gain.real();
            d_filter.add_noise(first + gain_state + part, gain_noise);
        }
    }
}

void path_filter::read_states()
{
    d_set.acceleration = d_filter[acceleration];
    d_set.slip = d_filter[slip];
    d_set.inner_slip = d_filter[inner_slip];
    int state = shared_states;
    for (auto& p : d_set.paths) {
        p.speed = d_filter[state + speed_state];
        p.delay = d_filter[state + delay_state];
        state += gain_state;
        for (int pair = 0; pair < d_pairs; pair++, state += 2)
            p.gains[pair] = gr_complex(d_filter[state], d_filter[state + 1]);
    }
}

bool path_filter::fit(path_model& model, const small_matrix<float>& residual, double noise)
{
    model.linearize(d_set, residual, noise, shared_states, information, gradient);
    if (!d_filter.step(information, gradient))
        return false;
    read_states();
    return true;
}

void path_filter::add_path(const path& found, const path_model::grid& grid)
{
    d_set.paths.push_back(found);
    d_health.push_back({first_unrest, 0});
    const double duration = grid.instants * grid.step, spread = power(d_set.paths.size() - 1);
    d_filter.append(found.speed, 1 / (duration * duration));
    d_filter.append(found.delay, 0.05);
    for (int pair = 0; pair < d_pairs; pair++) {
        d_filter.append(found.gains[pair].real(), spread);
        d_filter.append(found.gains[pair].imag(), spread);
    }
}

void path_filter::adapt_process_noise(int paths)
{
    for (int state : {phase_step, speed_step, delay_step})
        d_shared_noise[state] =
            std::clamp(adapted(d_shared_noise[state], d_filter.correction(state)),
                       least_noise[state], most_unrest);
    for (int index = 0; index < paths; index++) {
        std::pair<double, double> sum;
        for (int state = first_state(index) + gain_state; state < first_state(index + 1); state++) {
            sum.first += d_filter.correction(state).first;
            sum.second += d_filter.correction(state).second;
        }
        auto& unrest = d_health[index].unrest;
        unrest = std::clamp(adapted(unrest, sum), least_unrest, most_unrest);
    }
}

void path_filter::drop_a_doubtful_path(int taps)
{
    int worst = -1;
    double least = INFINITY;
    for (size_t index = 0; index < d_set.paths.size(); index++) {
        const double delay = d_set.paths[index].delay;
        const double significance =
            delay > -1 && delay < taps ? power(index) / gain_variance(index) : 0;
        auto& doubts = d_health[index].doubts;
        doubts = significance < least_significance ? doubts + 1 : std::max(0, doubts - 1);
        if (doubts >= most_doubts && significance < least) {
            least = significance;
            worst = index;
        }
    }
    if (worst < 0)
        return;
    // Holding its gains to zero first hands what it explained to its neighbours.
    for (int state = first_state(worst) + gain_state; least > 0 && state < first_state(worst + 1);
         state++)
        d_filter.observe(state, 0, 1e-3 * d_filter.variance(state));
    d_filter.erase(first_state(worst), path_model::states_per_path(d_pairs));
    d_set.paths.erase(d_set.paths.begin() + worst);
    d_health.erase(d_health.begin() + worst);
    read_states();
}

void path_filter::update(const observation& seen, path_model& model, small_matrix<float>& residual,
                         double max_speed)
{
    const auto& grid = seen.grid;
    // What the paths leave over counts as noise. It fills about a quarter of the snapshot's
    // dimensions.
    const double dimensions = 0.25 * grid.pairs * grid.taps * grid.instants;
    const auto noise = [&] { return std::max(seen.noise, d_misfit * seen.energy / dimensions); };
    const auto refresh_residual = [&] {
        model.synthesize(d_set, grid, residual);
        d_misfit = subtract_from(seen.taps, residual) / seen.energy;
    };
    const int known = d_set.paths.size();
    if (!d_filter.begin_update() || !fit(model, residual, noise()))
        return reset(d_pairs);
    refresh_residual();
    const bool room = known < d_max_paths && first_state(known + 1) <= max_states;
    if (max_speed > 0 && room) {
        const auto [found, energy] = model.strongest_path(residual, max_speed);
        if (energy > (birth_threshold + 2 * (d_pairs - 1)) * noise()) {
            add_path(found, grid);
            refresh_residual();
            if (!fit(model, residual, noise()))
                return reset(d_pairs);
        }
    }
    adapt_process_noise(known);
    drop_a_doubtful_path(grid.taps);
    if (!(d_misfit < 4))
        reset(d_pairs);
}

} // namespace gr::otfs
