// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/multipath.h"

#include "channel/kernels.h"
#include "channel/ray_draw.h"
#include "common/require.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

//! Between knots. A Hermite cubic's error is this to the fourth power, over 384.
constexpr double largest_turn_rad = 0.4;

void delay_by(const float* in, const float* kernel, float* out, int count)
{
    if (kernel[interpolator::behind] == 1 && kernel[interpolator::behind + 1] == 0)
        std::copy_n(in + interpolator::behind, count, out);
    else
        channel_kernels::delay(in, kernel, out, count);
}

} // namespace

multipath::multipath(const channel_spec& spec) : d_inputs(spec.tx_antennas)
{
    for (auto& input : d_inputs)
        input.resize(history);
    configure(spec);
}

std::vector<multipath::tap> multipath::draw_taps(const channel_spec& spec)
{
    const double limit_s = max_delay_samples / spec.sample_rate;
    std::vector<tap> taps;
    for (const auto& drawn : draw_rays(spec)) {
        require(drawn.delay_s >= 0 && drawn.delay_s <= limit_s, "a path's delay is ", drawn.delay_s,
                " s; it must be from 0 to ", limit_s, " s (", max_delay_samples, " samples)");
        taps.push_back({drawn.delay_s * spec.sample_rate, {}, {}});
        for (const auto& r : drawn.rays)
            taps.back().rays.push_back(
                {2 * M_PI * r.doppler_hz / spec.sample_rate, r.gains, r.phasor});
    }
    return taps;
}

std::vector<channel_path> multipath::rays(const channel_spec& spec, int rx_antenna, int tx_antenna)
{
    std::vector<channel_path> paths;
    for (const auto& tap : draw_taps(spec))
        for (const auto& ray : tap.rays)
            paths.push_back({tap.delay / spec.sample_rate,
                             ray.speed * spec.sample_rate / (2 * M_PI),
                             ray.gains[tx_antenna * spec.rx_antennas + rx_antenna] * ray.phasor *
                                 std::polar(1.0, ray.speed * tap.delay)});
    return paths;
}

void multipath::configure(const channel_spec& spec)
{
    journey train{find_train_scenario(spec.profile), spec.sample_rate, spec.train_position_m};
    if (train.scenario) {
        const double shift_hz = train.scenario->largest_shift_hz(spec.doppler_hz);
        require(shift_hz <= spec.sample_rate / 2, spec.profile, " has Doppler shifts of ", shift_hz,
                " Hz; they must be within half the sample rate");
        train.largest_speed = 2 * M_PI * shift_hz / spec.sample_rate;
        train.longest_delay = train.scenario->longest_delay_s() * spec.sample_rate;
        require(train.longest_delay <= max_delay_samples, spec.profile, " has delays of over ",
                max_delay_samples, " samples; lower the sample rate");
    }
    d_pending = draw_taps(spec);
    d_pending_train = train;
}

void multipath::adopt_pending_taps()
{
    if (d_pending_train.scenario != d_train.scenario)
        d_travelled_m = 0;
    d_train = d_pending_train;
    double fastest = std::max(largest_turn_rad / longest_segment, d_train.largest_speed);
    for (const auto& tap : d_pending)
        for (const auto& ray : tap.rays)
            fastest = std::max(fastest, std::abs(ray.speed));
    d_segment_length = std::max(1, int(largest_turn_rad / fastest));
    if (d_segment_length > 8)
        d_segment_length -= d_segment_length % 8; // whole vectors
    for (size_t t = 0; t < d_pending.size(); t++) {
        auto& rays = d_pending[t].rays;
        d_pending[t].cubics.resize(rays[0].gains.size());
        for (size_t r = 0; r < rays.size(); r++) {
            rays[r].turn = std::polar(1.0, rays[r].speed * d_segment_length);
            if (t < d_taps.size() && r < d_taps[t].rays.size())
                rays[r].phasor = d_taps[t].rays[r].phasor;
        }
    }
    d_taps = std::move(d_pending);
    d_pending.clear();
}

void multipath::move_train()
{
    // The paths at the middle of the segment serve for all of it, in which the train moves
    // millimetres.
    const double step_m =
        d_train.scenario->speed_kmh / 3.6 * d_segment_length / d_train.sample_rate;
    const double position_m = d_train.start_m + d_travelled_m + step_m / 2;
    d_travelled_m += step_m;
    for (size_t index = 0; index < d_taps.size(); index++) {
        const auto path = d_train.scenario->path_at(position_m, index);
        d_taps[index].delay = path.delay_s * d_train.sample_rate;
        auto& ray = d_taps[index].rays[0];
        ray.speed = d_train.largest_speed * path.cosine;
        ray.turn = std::polar(1.0, ray.speed * d_segment_length);
        for (auto& gain : ray.gains)
            gain *= path.amplitude / std::sqrt(std::norm(gain));
    }
}

void multipath::begin_segment()
{
    if (!d_pending.empty())
        adopt_pending_taps();
    if (d_train.scenario)
        move_train();
    d_segment_done = 0;
    const double inverse = 1.0 / d_segment_length;
    for (auto& tap : d_taps) {
        for (size_t pair = 0; pair < tap.cubics.size(); pair++) {
            complex first, last, first_slope, last_slope;
            for (const auto& ray : tap.rays) {
                const complex now = ray.gains[pair] * ray.phasor, then = now * ray.turn;
                first += now;
                last += then;
                first_slope += now * ray.speed;
                last_slope += then * ray.speed;
            }
            first_slope *= complex(0, 1);
            last_slope *= complex(0, 1);
            const complex chord = (last - first) * inverse;
            tap.cubics[pair] = {
                gr_complex(first), gr_complex(first_slope),
                gr_complex((3.0 * chord - 2.0 * first_slope - last_slope) * inverse),
                gr_complex((first_slope + last_slope - 2.0 * chord) * inverse * inverse)};
        }
        for (auto& ray : tap.rays)
            ray.phasor *= ray.turn;
    }
}

void multipath::apply(const tap& tap, int count, std::vector<split_samples>& outputs,
                      int first) const
{
    const int whole = std::ceil(tap.delay);
    const float* kernel = interpolator::instance().kernel(whole - tap.delay);
    const int from = d_next - whole - interpolator::behind;
    float re[longest_segment], im[longest_segment];
    auto cubic = tap.cubics.begin();
    for (const auto& input : d_inputs) {
        delay_by(&input.re[from], kernel, re, count);
        delay_by(&input.im[from], kernel, im, count);
        for (auto& output : outputs)
            channel_kernels::add_faded(re, im, *cubic++, d_segment_done, &output.re[first],
                                       &output.im[first], count);
    }
}

void multipath::process(const gr_complex* const* inputs, int count,
                        std::vector<split_samples>& outputs)
{
    const int spent = d_next >= 2 * history ? d_next - history : 0;
    d_next -= spent;
    d_signal_end = std::max(d_signal_end - spent, 0);
    for (auto& input : d_inputs) {
        input.drop_front(spent);
        const int first = input.size();
        input.resize(first + count);
        const gr_complex* samples = *inputs++;
        for (int n = 0; n < count; n++) {
            input.re[first + n] = samples[n].real();
            input.im[first + n] = samples[n].imag();
        }
        int last = count;
        while (last > 0 && samples[last - 1] == gr_complex(0))
            last--;
        if (last > 0)
            d_signal_end = std::max(d_signal_end, first + last);
    }
    int left = std::max(0, d_inputs[0].size() - interpolator::ahead - d_next);
    const int end = outputs[0].size() + left;
    for (auto& output : outputs)
        output.resize(end);
    while (left) {
        if (d_segment_done == d_segment_length)
            begin_segment();
        const int run = std::min(left, d_segment_length - d_segment_done);
        for (const auto& tap : d_taps)
            if (d_next - tap.delay - interpolator::length < d_signal_end) // silence costs nothing
                apply(tap, run, outputs, end - left);
        d_segment_done += run;
        d_next += run;
        left -= run;
    }
}

double multipath::power_gain() const
{
    double power = 0;
    for (const auto& tap : d_pending.empty() ? d_taps : d_pending)
        for (const auto& ray : tap.rays)
            power += std::norm(ray.gains[0]);
    return power;
}

int multipath::tail_length() const
{
    double delay = d_pending_train.longest_delay;
    for (const auto& tap : d_pending.empty() ? d_taps : d_pending)
        delay = std::max(delay, tap.delay);
    return int(std::ceil(delay)) + interpolator::ahead;
}

} // namespace gr::otfs
