// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/multipath.h"

#include "channel/delay_profile.h"
#include "channel/kernels.h"
#include "common/require.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace gr::otfs
{
namespace
{

//! The direct ray's share of the largest Doppler shift (3GPP TR 38.901, clause 7.7.2).
constexpr double line_of_sight_doppler = 0.7;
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
    std::mt19937_64 random(spec.seed);
    // The standard distributions differ between libraries, and a seed must mean one channel.
    const auto uniform = [&] { return std::ldexp(double(random() >> 11), -53); };
    std::vector<tap> taps;
    const auto add_tap = [&](double delay_s) {
        const double limit_s = max_delay_samples / spec.sample_rate;
        require(delay_s >= 0 && delay_s <= limit_s, "a path's delay is ", delay_s,
                " s; it must be from 0 to ", limit_s, " s (", max_delay_samples, " samples)");
        taps.push_back({delay_s * spec.sample_rate, {}, {}});
    };
    const auto add_ray = [&](double doppler_hz, complex gain) {
        require(std::abs(doppler_hz) <= spec.sample_rate / 2, "a path's Doppler shift is ",
                doppler_hz, " Hz; it must be within half the sample rate");
        require(std::abs(gain) <= 1e6, "a path's gain is not finite, or is over 1e6");
        ray r{2 * M_PI * doppler_hz / spec.sample_rate, {gain}};
        for (int pair = 1; pair < spec.tx_antennas * spec.rx_antennas; pair++)
            r.gains.push_back(gain * std::polar(1.0, 2 * M_PI * uniform()));
        taps.back().rays.push_back(r);
    };

    const auto profile = delay_profile(spec.profile, spec.delay_spread_s);
    if (profile.size() == 1) {
        for (const auto& path : spec.paths.empty() ? std::vector<channel_path>(1) : spec.paths) {
            if (taps.empty() || taps.back().delay != path.delay_s * spec.sample_rate)
                add_tap(path.delay_s); // neighbours at one delay share its filter
            add_ray(path.doppler_hz, path.gain);
            taps.back().rays.back().phasor =
                std::polar(1.0, -2 * M_PI * path.doppler_hz * path.delay_s);
        }
        return taps;
    }
    require(spec.paths.empty(), "give either paths or a profile, not both");
    for (const auto& row : profile) {
        add_tap(row.delay_s);
        const int count = row.line_of_sight ? 1 : spec.rays;
        for (int k = 0; k < count; k++) {
            // One ray from each equal sector: few rays then come close to the Jakes spectrum.
            const double angle = 2 * M_PI * (k + uniform()) / count;
            add_ray(spec.doppler_hz * (row.line_of_sight ? line_of_sight_doppler : std::cos(angle)),
                    std::polar(std::sqrt(row.power / count), 2 * M_PI * uniform()));
        }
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

void multipath::configure(const channel_spec& spec) { d_pending = draw_taps(spec); }

void multipath::adopt_pending_taps()
{
    double fastest = largest_turn_rad / longest_segment;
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

void multipath::begin_segment()
{
    if (!d_pending.empty())
        adopt_pending_taps();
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
    for (auto& input : d_inputs) {
        input.drop_front(spent);
        const int first = input.size();
        input.resize(first + count);
        const gr_complex* samples = *inputs++;
        for (int n = 0; n < count; n++) {
            input.re[first + n] = samples[n].real();
            input.im[first + n] = samples[n].imag();
        }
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
    double delay = 0;
    for (const auto& tap : d_pending.empty() ? d_taps : d_pending)
        delay = std::max(delay, tap.delay);
    return int(std::ceil(delay)) + interpolator::ahead;
}

} // namespace gr::otfs
