// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_model.h"

#include <gnuradio/otfs/frame_format.h>

#include <gnuradio/xoroshiro128p.h>

#include "channel/kernels.h"
#include "common/require_range.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

constexpr double light_speed = 299792458;

void check_trajectory(const trajectory& t)
{
    require(t.range_m.size() >= 4, "a satellite's trajectory needs at least 4 ranges");
    require_range("the satellite's carrier_hz", t.carrier_hz, 1, 1e12);
    require_range("the satellite's step_s", t.step_s, 1e-6, 1e6);
    for (size_t i = 0; i < t.range_m.size(); i++) {
        require_range("a satellite's range_m", t.range_m[i], 1, 1e13);
        require(i == 0 || std::abs(t.range_m[i] - t.range_m[i - 1]) < 1e-3 * light_speed * t.step_s,
                "the satellite's range changes by over 300 km/s at index ", i);
    }
}

const channel_spec& checked(const channel_spec& s)
{
    require_range("sample_rate", s.sample_rate, 1, 1e12);
    const double nyquist = s.sample_rate / 2, ppm = channel_model::max_clock_offset_ppm;
    require_range("tx_antennas", s.tx_antennas, 1, frame_format::max_antennas);
    require_range("rx_antennas", s.rx_antennas, 1, frame_format::max_antennas);
    require_range("doppler_hz", s.doppler_hz, 0, nyquist);
    require_range("rays", s.rays, 1, channel_model::max_rays);
    require_range("the number of paths", s.paths.size(), 0, channel_model::max_paths);
    require_range("snr_db", s.snr_db, -100, INFINITY);
    require_range("samples_per_symbol", s.samples_per_symbol, 1, 1e6);
    require_range("signal_power", s.signal_power, 0, 1e12);
    require_range("carrier_offset_hz", s.carrier_offset_hz, -nyquist, nyquist);
    require_range("carrier_drift_hz_per_s", s.carrier_drift_hz_per_s, -1e12, 1e12);
    require_range("clock_offset_ppm", s.clock_offset_ppm, -ppm, ppm);
    if (!s.satellite.range_m.empty())
        check_trajectory(s.satellite);
    return s;
}

//! A Catmull-Rom spline, so that the Doppler shift has no steps. The ends continue a parabola.
double range_at(const trajectory& t, double time_s)
{
    const auto& r = t.range_m;
    const size_t i = std::min<double>(time_s / t.step_s, r.size() - 2);
    const double u = time_s / t.step_s - i, chord = r[i + 1] - r[i];
    const double before = i > 0 ? r[i] - r[i - 1] : 2 * chord - (r[i + 2] - r[i + 1]);
    const double after = i + 2 < r.size() ? r[i + 2] - r[i + 1] : 2 * chord - before;
    const double first = (before + chord) / 2, last = (chord + after) / 2;
    return r[i] + u * (first + u * (3 * chord - 2 * first - last + u * (first + last - 2 * chord)));
}

} // namespace

channel_model::channel_model(const channel_spec& spec)
    : d_spec(checked(spec)), d_multipath(spec), d_arrived(spec.rx_antennas)
{
    for (auto& arrived : d_arrived)
        arrived.resize(interpolator::behind);
    d_noise.resize(spec.rx_antennas * segment_length);
    xoroshiro128p_seed(d_random_state, spec.seed);
    configure(spec);
}

void channel_model::configure(const channel_spec& spec)
{
    require(spec.tx_antennas == d_spec.tx_antennas && spec.rx_antennas == d_spec.rx_antennas,
            "a channel's antenna counts cannot change");
    d_multipath.configure(checked(spec));
    d_spec = spec;
    d_power_gain = d_multipath.power_gain();
    if (const auto& ranges = spec.satellite.range_m; !ranges.empty())
        d_closest_range_m = *std::min_element(ranges.begin(), ranges.end());
}

void channel_model::begin_segment()
{
    const auto& s = d_spec;
    const double duration_s = segment_length / s.sample_rate;
    const double drift_hz = s.carrier_drift_hz_per_s * duration_s;
    double offset_hz = s.carrier_offset_hz + d_drifted_hz + drift_hz / 2, gain = 1;
    d_slip = s.clock_offset_ppm * 1e-6;
    if (const auto& pass = s.satellite; !pass.range_m.empty()) {
        gain = 0; // once it has set
        if (d_time_s + duration_s <= pass.step_s * (pass.range_m.size() - 1)) {
            const double from = range_at(pass, d_time_s),
                         to = range_at(pass, d_time_s + duration_s);
            const double closing = (from - to) / duration_s / light_speed;
            offset_hz += closing * pass.carrier_hz;
            d_slip += closing * (1 + d_slip);
            gain = 2 * d_closest_range_m / (from + to);
        }
    }
    std::complex<double> turn = std::polar(1.0, 2 * M_PI * offset_hz / s.sample_rate);
    d_carrier[0] = gain * std::polar(1.0, 2 * M_PI * d_phase_turns);
    for (int known = 1; known < segment_length; known *= 2, turn *= turn)
        for (int n = 0; n < known; n++)
            d_carrier[known + n] = d_carrier[n] * gr_complex(turn);
    d_phase_turns = std::remainder(d_phase_turns + offset_hz * duration_s, 1.0);
    d_drifted_hz += drift_hz;
    d_time_s += duration_s;

    const double measured = d_meter.power_before(d_position);
    const double power = d_power_gain * (s.signal_power > 0 ? s.signal_power : measured);
    draw_noise(power * s.samples_per_symbol * std::pow(10, -s.snr_db / 10));
    d_segment_done = 0;
}

void channel_model::draw_noise(float power)
{
    float *re = d_noise.re.data(), *im = d_noise.im.data();
    for (int n = 0; n < d_noise.size(); n++) {
        // 40 bits for the radius reach 7.5 standard deviations.
        const uint64_t bits = xoroshiro128p_next(d_random_state);
        re[n] = float(int64_t(bits >> 24) + 1) * 0x1p-40f;
        im[n] = float(int(bits & 0xffffff) - 0x800000) * float(M_PI * 0x1p-23);
    }
    channel_kernels::to_gaussian(re, im, power, d_noise.size());
}

void channel_model::receive(outputs& out)
{
    const auto& sinc = interpolator::instance();
    const int last = d_arrived[0].size() - interpolator::length;
    int first = 0, firsts[segment_length];
    const float* kernels[segment_length];
    gr_complex samples[segment_length];
    while (first <= last) {
        if (d_segment_done == segment_length)
            begin_segment();
        int count = 0;
        for (; d_segment_done + count < segment_length && first <= last; count++) {
            firsts[count] = first++;
            kernels[count] = sinc.kernel(d_fraction);
            d_fraction += d_slip;
            if (d_fraction < 0 || d_fraction >= 1) {
                const int slipped = d_fraction < 0 ? -1 : 1;
                d_fraction -= slipped;
                first += slipped;
            }
        }
        for (size_t antenna = 0; antenna < out.size(); antenna++) {
            const auto& arrived = d_arrived[antenna];
            channel_kernels::resample(arrived.re.data(), arrived.im.data(), firsts, kernels,
                                      samples, count);
            const int noise = antenna * segment_length + d_segment_done;
            for (int n = 0; n < count; n++)
                samples[n] = samples[n] * d_carrier[d_segment_done + n] +
                             gr_complex(d_noise.re[noise + n], d_noise.im[noise + n]);
            out[antenna].insert(out[antenna].end(), samples, samples + count);
        }
        d_position += first - firsts[0];
        d_segment_done += count;
    }
    for (auto& arrived : d_arrived)
        arrived.drop_front(first);
}

void channel_model::process(const gr_complex* const* inputs, int count, outputs& out)
{
    constexpr int piece = 4096; // stays in the cache, and bounds the buffers
    out.resize(d_spec.rx_antennas);
    for (int done = 0; done < count; done += piece) {
        const gr_complex* from[frame_format::max_antennas];
        for (int antenna = 0; antenna < d_spec.tx_antennas; antenna++)
            from[antenna] = inputs[antenna] + done;
        d_meter.push(from, d_spec.tx_antennas, std::min(piece, count - done));
        d_multipath.process(from, std::min(piece, count - done), d_arrived);
        receive(out);
    }
}

void channel_model::flush(outputs& out)
{
    const std::vector<gr_complex> zeros(d_multipath.tail_length() + 2 * interpolator::ahead);
    process(std::vector(d_spec.tx_antennas, zeros.data()).data(), zeros.size(), out);
}

} // namespace gr::otfs
