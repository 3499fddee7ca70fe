// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine_fixtures.h"
#include "simd_targets.h"

#include <Eigen/Cholesky>

namespace gr::otfs
{
namespace
{

using matrix = Eigen::MatrixXcd;

//! A channel that is linear in time, random beliefs, and their dense LMMSE solution.
struct dense_problem {
    //! With `even`, all data has one variance and all samples one noise.
    dense_problem(const frame_format& format, tap_range taps, const std::vector<bool>& unknown,
                  bool even)
        : g(format, format.spec().tx_antennas), channel(g), signal(g), count(unknown.size())
    {
        const auto values = gaussian(20000, 0.3f);
        auto draw = [&, i = 0]() mutable { return i += 2, gr_complex(values[i], values[i + 1]); };
        matrix h = matrix::Zero(g.rx * g.received, g.tx * count);
        Eigen::VectorXcd residual(h.rows());
        for (int t = 0; t < g.tx; t++)
            for (int n = 0; n < count; n++)
                signal.variance[t][n] = unknown[n] * (even ? 0.7f : 0.1f + std::norm(draw()));
        for (int r = 0; r < g.rx; r++) {
            channel.noise[r] = 0.05f * (1 + r);
            std::vector<double> scale(g.received);
            for (int n = 0; n < g.received; n++) {
                const gr_complex value = draw();
                channel.residual[2 * r][n] = value.real();
                channel.residual[2 * r + 1][n] = value.imag();
                channel.estimation_noise[r][n] = even ? 0.02f : 0.1f * std::norm(draw());
                scale[n] = 1 / std::sqrt(channel.noise[r] + channel.estimation_noise[r][n]);
                residual[r * g.received + n] = std::complex<double>(value) * scale[n];
            }
            for (int t = 0; t < g.tx; t++)
                for (int l = taps.first; l < taps.end(); l++) {
                    channel.tap_power[l] = 1;
                    const gr_complex start = draw(), slope = draw() / 300.0f;
                    for (int k = 0; k < g.knots; k++) {
                        const gr_complex value = start + slope * float(k * g.spacing);
                        channel.taps[k][g.lane(r, t, l)] = value.real();
                        channel.taps[k][g.lane(r, t, l) + g.width()] = value.imag();
                    }
                    for (int n = 0; n < count; n++)
                        h(r * g.received + n + l, t * count + n) =
                            std::complex<double>(start + slope * float(n + l)) * scale[n + l] *
                            std::sqrt(double(signal.variance[t][n]));
                }
        }
        const matrix identity = matrix::Identity(h.cols(), h.cols());
        covariance = matrix(identity + h.adjoint() * h).llt().solve(identity);
        step = covariance * (h.adjoint() * residual);
    }

    //! The RMS error of the equalizer's steps and variances, the worse of the two.
    double error(const correction& found, const std::vector<bool>& unknown) const
    {
        double steps = 0, variances = 0;
        for (int t = 0; t < g.tx; t++)
            for (int n = 0, i = t * count; n < count; n++, i++)
                if (unknown[n]) {
                    const std::complex<double> own(found.step[2 * t][n], found.step[2 * t + 1][n]);
                    steps += std::norm(own - step[i]);
                    variances += std::norm(double(found.remaining[t][n]) - covariance(i, i));
                }
        return std::sqrt(std::max(steps, variances) / step.size());
    }

    knot_grid g;
    channel_estimate channel;
    soft_signal signal;
    int count;
    matrix covariance;
    Eigen::VectorXcd step;
};

void expect_dense(int antennas, tap_range taps, const std::vector<bool>& unknown, double tolerance)
{
    const dense_problem problem(*small_format(antennas), taps, unknown, false);
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        correction found(problem.g);
        make_banded_equalizer(problem.g, unknown)
            ->run(problem.channel, problem.signal, {0, int(unknown.size())}, 1, 0, found);
        EXPECT_LT(problem.error(found, unknown), tolerance) << hwy::TargetName(target);
    }
    hwy::SetSupportedTargetsForTest(0);
}

TEST(equalizer, is_the_dense_solution_between_known_rows)
{
    std::vector<bool> unknown(170);
    for (size_t n = 0; n < unknown.size(); n++)
        unknown[n] = n % 40 >= 9 + n / 40;
    expect_dense(1, {0, 10}, unknown, 1e-5);
    expect_dense(1, {4, 1}, unknown, 1e-5);
    expect_dense(2, {2, 5}, unknown, 1e-5);
}

TEST(equalizer, is_near_the_dense_solution_across_cuts)
{
    expect_dense(1, {3, 4}, std::vector<bool>(200, true), 1e-3);
}

TEST(fft_equalizer, is_near_the_dense_solution)
{
    for (const int antennas : {1, 2}) {
        const auto format = known_rows_format(antennas, antennas == 1 ? 144 : 48, 16, 1);
        const slot_layout layout(*format);
        std::vector<bool> unknown(format->frame_length());
        for (int slot = 0; slot < layout.slots; slot++)
            std::fill_n(unknown.begin() + layout.data_start(slot), layout.data_length(), true);
        const dense_problem problem(*format, {3, 5}, unknown, true);
        for (const auto target : hwy::SupportedAndGeneratedTargets()) {
            hwy::SetSupportedTargetsForTest(target);
            correction found(problem.g);
            make_fft_equalizer(problem.g, layout)
                ->run(problem.channel, problem.signal, {}, 1, 0, found);
            // The error that is left must be small beside that of the exact solution.
            double excess = 0, exact = 0, claimed = 0;
            for (int t = 0, i = 0; t < antennas; t++)
                for (int n = 0; n < problem.count; n++, i++)
                    if (unknown[n]) {
                        const std::complex<double> own(found.step[2 * t][n],
                                                       found.step[2 * t + 1][n]);
                        excess += std::norm(own - problem.step[i]);
                        exact += problem.covariance(i, i).real();
                        claimed += found.remaining[t][n];
                    }
            EXPECT_LT(excess / exact, 0.05) << antennas << hwy::TargetName(target);
            // It is judged as a whole circle of data, so it misses what the known rows add.
            EXPECT_NEAR(10 * std::log10(claimed / exact), 0, 1)
                << antennas << hwy::TargetName(target);
        }
        hwy::SetSupportedTargetsForTest(0);
    }
}

//! The engine's squared error in the taps of two_path_frame(), over the noise, for eight frames.
double estimation_error(bool fast_path, bool survey)
{
    constexpr int frames = 8;
    constexpr float noise_rms = 0.1f;
    const auto format = known_rows_format();
    const int length = format->received_length();
    engine receiver(format, {1, 0, true, true, fast_path});
    std::vector<gr_complex> taps(format->channel_taps() * length);
    double error = 0;
    for (int index = 0; index < frames; index++) {
        std::vector<uint8_t> bytes;
        frame_job job = two_path_frame(format, index, noise_rms, bytes);
        job.survey = survey;
        frame_result result;
        receiver.receive(job, result);
        EXPECT_EQ(result.fast_path, fast_path);
        EXPECT_NEAR(result.snr_db, 20, 1.5);
        receiver.write_taps(taps.data());
        for (int n = 0, time = index * format->frame_length(); n < length; n++, time++) {
            taps[4 * length + n] -= std::polar(0.8f, 0.004f * time);
            taps[6 * length + n] -= std::polar(0.6f, -0.006f * time);
        }
        for (const auto value : taps)
            error += std::norm(value);
    }
    return error / (frames * length * noise_rms * noise_rms);
}

TEST(fft_estimator, adds_little_more_to_the_noise_than_the_bayesian_one)
{
    for (const bool data_known : {false, true}) {
        const double fast = estimation_error(true, data_known),
                     exact = estimation_error(false, data_known);
        EXPECT_LT(10 * std::log10((1 + fast) / (1 + exact)), data_known ? 0.2 : 0.5);
    }
}

TEST(limiter_model, follows_bussgang_and_the_plain_limiter)
{
    for (const float amplitude : {0.8f, 1.0f, 1.41f}) {
        const double power = 1 - std::exp(-amplitude * amplitude);
        const double gain = power + amplitude * std::sqrt(M_PI) / 2 * std::erfc(amplitude);
        const auto out = through_limiter(0, 1 / amplitude);
        EXPECT_NEAR(out.variance, power, 3e-3);
        EXPECT_NEAR(out.coupling, gain / std::sqrt(power), 3e-3);
    }
    for (const float magnitude : {0.3f, 0.9f, 1.2f, 3.3f})
        EXPECT_NEAR(through_limiter(magnitude, 0).gain, std::min(1.0f, 1 / magnitude), 2e-3);
}

TEST(engine, gives_the_same_symbols_on_every_simd_target)
{
    for (const auto& format : {small_format(), known_rows_format()}) {
        std::vector<uint8_t> bytes;
        const frame_job job = two_path_frame(format, 1, 0.2f, bytes);
        expect_targets_agree(
            [&] {
                frame_result result;
                engine(format, {}).receive(job, result);
                EXPECT_EQ(result.bytes, bytes);
                const auto* parts = reinterpret_cast<const float*>(result.symbols.data());
                return std::vector<float>(parts, parts + 2 * result.symbols.size());
            },
            // The fast path's steps end when a whole vector of slots is good enough.
            suits_frequency_domain(*format) ? 0.05f : 1e-3f);
    }
}

} // namespace
} // namespace gr::otfs
