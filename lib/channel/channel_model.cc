// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_model.h"

#include <gnuradio/otfs/frame_format.h>

#include "channel/kernels.h"
#include "common/require_range.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{
namespace
{

void check_trajectory(const trajectory& t)
{
    require(t.range_m.size() >= 4, "a satellite's trajectory needs at least 4 ranges");
    require_range("the satellite's carrier_hz", t.carrier_hz, 1, 1e12);
    require_range("the satellite's step_s", t.step_s, 1e-6, 1e6);
    for (size_t i = 0; i < t.range_m.size(); i++) {
        require_range("a satellite's range_m", t.range_m[i], 1, 1e13);
        require(i == 0 || std::abs(t.range_m[i] - t.range_m[i - 1]) <
                              1e-3 * light_speed_m_per_s * t.step_s,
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
    require_range("the number of interferers", s.interferers.size(), 0,
                  channel_model::max_interferers);
    require_range("train_position_m", s.train_position_m, 0, 1e7);
    require_range("attenuation_db", s.attenuation_db, -100, INFINITY);
    require_range("linewidth_hz", s.linewidth_hz, 0, nyquist);
    require_range("erasure_share", s.erasure_share, 0, 1);
    if (s.erasure_share > 0)
        require_range("erasure_s", s.erasure_s, 1 / s.sample_rate, 1e6);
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
    : d_spec(checked(spec)), d_amplifier(spec), d_multipath(spec), d_faults(spec),
      d_arrived(spec.rx_antennas), d_noise_random(spec.seed, random_source::noise),
      d_erasure_random(spec.seed, random_source::erasures),
      d_phase_random(spec.seed, random_source::phase_noise)
{
    for (auto& arrived : d_arrived)
        arrived.resize(interpolator::behind);
    d_noise.resize(spec.rx_antennas * segment_length);
    configure(spec);
}

void channel_model::configure(const channel_spec& spec)
{
    require(spec.tx_antennas == d_spec.tx_antennas && spec.rx_antennas == d_spec.rx_antennas,
            "a channel's antenna counts cannot change");
    amplifier new_amplifier(checked(spec));
    const receiver_faults faults(spec);
    std::vector<interferer_settings> interferers;
    for (const auto& given : spec.interferers)
        interferers.emplace_back(given, spec.sample_rate, spec.samples_per_symbol);
    d_multipath.configure(spec); // the last step that can throw
    d_spec = spec;
    d_amplifier = std::move(new_amplifier);
    d_faults = faults;
    configure_interferers(interferers);
    d_given_power = amplified_power(spec.signal_power);
    d_power_gain = d_multipath.power_gain();
    d_path_gain = std::pow(10, -spec.attenuation_db / 20);
    if (const auto& ranges = spec.satellite.range_m; !ranges.empty())
        d_closest_range_m = *std::min_element(ranges.begin(), ranges.end());
}

double channel_model::amplified_power(double input_power) const
{
    return input_power * d_amplifier.power_gain(input_power / d_spec.tx_antennas);
}

void channel_model::assume_signal_power(double power)
{
    require_range("the assumed signal power", power, 0, 1e12);
    d_meter.assume(amplified_power(power));
}

void channel_model::configure_interferers(const std::vector<interferer_settings>& all)
{
    std::vector<interferer_source> sources;
    for (size_t i = 0; i < all.size(); i++) {
        if (i < d_interferers.size() && d_interferers[i].kind() == all[i].kind) {
            sources.push_back(std::move(d_interferers[i]));
            sources.back().configure(all[i]);
        } else {
            sources.emplace_back(all[i], d_spec.rx_antennas,
                                 random_source(d_spec.seed, random_source::first_interferer + i));
        }
    }
    d_interferers = std::move(sources);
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
            const double closing = (from - to) / duration_s / light_speed_m_per_s;
            offset_hz += closing * pass.carrier_hz;
            d_slip += closing * (1 + d_slip);
            gain = 2 * d_closest_range_m / (from + to);
        }
    }
    gain *= d_path_gain;
    std::complex<double> turn = std::polar(1.0, 2 * M_PI * offset_hz / s.sample_rate);
    d_carrier[0] = gain * std::polar(1.0, 2 * M_PI * d_phase_turns);
    for (int known = 1; known < segment_length; known *= 2, turn *= turn)
        for (int n = 0; n < known; n++)
            d_carrier[known + n] = d_carrier[n] * gr_complex(turn);
    d_phase_turns = std::remainder(d_phase_turns + offset_hz * duration_s, 1.0);
    d_drifted_hz += drift_hz;
    d_time_s += duration_s;

    add_phase_noise();
    erase_stretches();
    draw_noise_and_interference();
    d_segment_done = 0;
}

void channel_model::add_phase_noise()
{
    if (d_spec.linewidth_hz == 0)
        return;
    // A random walk. Its spectrum is a Lorentzian, whose width at half power is the linewidth.
    const double step_variance = 2 * M_PI * d_spec.linewidth_hz / d_spec.sample_rate;
    float steps[segment_length], walk_rad = 0;
    d_phase_random.gaussian(steps, steps + segment_length / 2, 2 * step_variance,
                            segment_length / 2);
    for (int n = 0; n < segment_length; n++) {
        walk_rad += steps[n];
        d_carrier[n] *= std::polar(1.0f, walk_rad);
    }
    d_phase_turns += walk_rad / (2 * M_PI);
}

void channel_model::erase_stretches()
{
    if (d_spec.erasure_share == 0)
        return;
    for (auto& gain : d_carrier) {
        if (d_stretch_left < 0.5) {
            d_stretch_left += d_spec.erasure_s * d_spec.sample_rate;
            d_erased = d_erasure_random.uniform() < d_spec.erasure_share;
        }
        d_stretch_left -= 1;
        if (d_erased)
            gain = 0;
    }
}

void channel_model::draw_noise_and_interference()
{
    const auto& s = d_spec;
    const double measured = d_meter.power_before(d_position);
    const double power = d_power_gain * (s.signal_power > 0 ? d_given_power : measured);
    d_received_power = power;
    if (std::isinf(s.snr_db)) {
        std::fill(d_noise.re.begin(), d_noise.re.end(), 0.0f);
        std::fill(d_noise.im.begin(), d_noise.im.end(), 0.0f);
    } else {
        d_noise_random.gaussian(d_noise.re.data(), d_noise.im.data(),
                                power * s.samples_per_symbol * std::pow(10, -s.snr_db / 10),
                                d_noise.size());
    }
    for (auto& source : d_interferers)
        source.add_to(d_noise, power);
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
        const bool in_step = d_slip == 0 && d_fraction == 0; // the clocks agree: nothing to filter
        if (in_step) {
            count = std::min(segment_length - d_segment_done, last + 1 - first);
            firsts[0] = first;
            first += count;
        }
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
            if (in_step) {
                const int from = firsts[0] + interpolator::behind;
                for (int n = 0; n < count; n++)
                    samples[n] = {arrived.re[from + n], arrived.im[from + n]};
            } else {
                channel_kernels::resample(arrived.re.data(), arrived.im.data(), firsts, kernels,
                                          samples, count);
            }
            const int noise = antenna * segment_length + d_segment_done;
            for (int n = 0; n < count; n++)
                samples[n] = samples[n] * d_carrier[d_segment_done + n] +
                             gr_complex(d_noise.re[noise + n], d_noise.im[noise + n]);
            d_faults.apply(samples, count, d_received_power);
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
        const int run = std::min(piece, count - done);
        for (int antenna = 0; antenna < d_spec.tx_antennas; antenna++) {
            from[antenna] = inputs[antenna] + done;
            if (!d_amplifier.is_absent()) {
                d_amplified.resize(d_spec.tx_antennas * piece);
                d_amplifier.process(from[antenna], &d_amplified[antenna * piece], run);
                from[antenna] = &d_amplified[antenna * piece];
            }
        }
        d_meter.push(from, d_spec.tx_antennas, run);
        d_multipath.process(from, run, d_arrived);
        receive(out);
    }
}

void channel_model::flush(outputs& out)
{
    const std::vector<gr_complex> zeros(d_multipath.tail_length() + 2 * interpolator::ahead);
    process(std::vector(d_spec.tx_antennas, zeros.data()).data(), zeros.size(), out);
}

} // namespace gr::otfs
