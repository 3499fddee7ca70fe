// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/constellation.h"
#include "coding/frame_codec.h"

#include "simd_targets.h"

using namespace gr::otfs;

TEST(constellation, every_target_matches_the_portable_one)
{
    constexpr int n = 203;
    auto input = gaussian(6 * n, 1);
    input[5] = NAN;
    const std::vector<float> variance(n, 0.2f);
    for (const int bits : {1, 2, 4, 6})
        expect_targets_agree(
            [&] {
                std::vector<float> out((6 + bits) * n);
                posterior_symbols(bits, reinterpret_cast<gr_complex*>(input.data()),
                                  variance.data(), input.data(), n,
                                  reinterpret_cast<gr_complex*>(&out[(3 + bits) * n]),
                                  &out[(5 + bits) * n]);
                soft_symbols(bits, input.data(), n, reinterpret_cast<gr_complex*>(out.data()),
                             &out[2 * n]);
                demap(bits, reinterpret_cast<gr_complex*>(input.data()), variance.data(), n,
                      &out[3 * n]);
                return out;
            },
            1e-4f);
}

TEST(constellation, posterior_symbols_are_the_sums_over_all_points)
{
    constexpr int n = 37;
    constexpr float noise = 0.1f;
    const auto values = gaussian(8 * n, 0.7f);
    const auto* seen = reinterpret_cast<const gr_complex*>(&values[6 * n]);
    for (const int bits : {1, 2, 4, 6}) {
        std::vector<gr_complex> mean(n);
        std::vector<float> variance(n, noise);
        posterior_symbols(bits, seen, std::vector(variance).data(), values.data(), n, mean.data(),
                          variance.data());
        for (int i = 0; i < n; i++) {
            double total = 0, power = 0;
            std::complex<double> first = 0;
            for (int label = 0; label < 1 << bits; label++) {
                const std::complex<double> point = constellation(bits)[label];
                double score = -std::norm(point - std::complex<double>(seen[i])) / noise;
                for (int bit = 0; bit < bits; bit++)
                    score += (label >> (bits - 1 - bit) & 1) * values[bits * i + bit];
                total += std::exp(score);
                first += std::exp(score) * point;
                power += std::exp(score) * std::norm(point);
            }
            EXPECT_LT(std::abs(first / total - std::complex<double>(mean[i])), 1e-4) << bits;
            EXPECT_NEAR(variance[i], power / total - std::norm(first / total), 1e-4) << bits;
        }
    }
}

TEST(frame_codec, every_target_gives_the_portable_ones_bits)
{
    for (const auto* name : {"qpsk-1/3", "qpsk-1/2", "64qam-5/6"})
        for (const int symbols : {61, 333, 1921}) {
            frame_codec codec(symbols, mcs::parse(name));
            std::vector<uint8_t> frame(codec.frame_bytes(), 7), bits(codec.coded_bits());
            codec.encode_bits(frame.data(), bits.data());
            auto llr = gaussian(bits.size(), 2.5f);
            for (size_t i = 0; i < bits.size(); i++)
                llr[i] += bits[i] ? 2 : -2;
            llr[3] = 1e9f;
            expect_targets_agree(
                [&] {
                    std::vector<float> out(llr.size());
                    codec.decode(llr.data(), 2);
                    const auto result = codec.decode(llr.data(), 3, out.data(), true);
                    out.push_back(result.iterations);
                    out.push_back(result.unsatisfied_checks);
                    return out;
                },
                0);
        }
}

TEST(codec_cache, serves_every_scheme_that_fits)
{
    codec_cache cache(50);
    for (int step = 0; step < 100; step++) {
        const mcs scheme(step * step % mcs::count);
        const frame_codec* codec = cache.find(scheme);
        const int bits = 50 * scheme.bits_per_symbol();
        const int bytes = bits * scheme.rate_numerator() / scheme.rate_denominator() / 8 - 4;
        EXPECT_EQ(codec ? codec->frame_bytes() : 0, std::max(bytes, 0));
    }
}
