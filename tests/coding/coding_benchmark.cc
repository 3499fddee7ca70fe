// SPDX-License-Identifier: GPL-3.0-or-later
// Items are symbols for a constellation, and information bits for the code.
#include "coding/constellation.h"
#include "coding/frame_codec.h"

#include "benchmarks.h"

using namespace gr::otfs;

namespace
{

constexpr int symbols = 1920; // a frame of `mobile`

void constellation_demap(benchmark::State& state)
{
    const int bits = state.range();
    const auto received = complex_gaussian(symbols);
    std::vector<float> variance(symbols, 0.1f), llrs(bits * symbols);
    measure(state, symbols,
            [&] { demap(bits, received.data(), variance.data(), symbols, llrs.data()); });
}
BENCHMARK(constellation_demap)->ArgName("bits")->DenseRange(2, 6, 2);

void constellation_posterior_symbols(benchmark::State& state)
{
    const int bits = state.range(0);
    const auto values = gaussian(6 * symbols, 1);
    const std::vector<float> noise(symbols, 0.1f);
    std::vector<gr_complex> mean(symbols);
    std::vector<float> variance(symbols);
    measure(state, symbols, [&] {
        posterior_symbols(bits, reinterpret_cast<const gr_complex*>(values.data()), noise.data(),
                          values.data(), symbols, mean.data(), variance.data());
    });
}
BENCHMARK(constellation_posterior_symbols)->ArgName("bits")->DenseRange(2, 6, 2);

void constellation_soft_symbols(benchmark::State& state)
{
    const int bits = state.range();
    const auto llrs = gaussian(bits * symbols, 4);
    std::vector<gr_complex> mean(symbols);
    std::vector<float> variance(symbols);
    measure(state, symbols,
            [&] { soft_symbols(bits, llrs.data(), symbols, mean.data(), variance.data()); });
}
BENCHMARK(constellation_soft_symbols)->ArgName("bits")->DenseRange(2, 6, 2);

void ldpc_encode(benchmark::State& state, const char* scheme)
{
    frame_codec codec(symbols, mcs::parse(scheme));
    const std::vector<uint8_t> frame(codec.frame_bytes(), 7);
    std::vector<gr_complex> sent(symbols);
    measure(state, 8 * frame.size(), [&] { codec.encode(frame.data(), sent.data()); });
}
BENCHMARK_CAPTURE(ldpc_encode, qpsk_1_2, "qpsk-1/2");
BENCHMARK_CAPTURE(ldpc_encode, 16qam_3_4, "16qam-3/4");

//! One frame in white noise at the Es/N0 of the argument, in dB.
void ldpc_decode(benchmark::State& state, const char* name)
{
    const mcs scheme = mcs::parse(name);
    frame_codec codec(symbols, scheme);
    const std::vector<uint8_t> frame(codec.frame_bytes(), 7);
    const std::vector<float> variance(symbols, std::pow(10, -state.range() / 10.0));
    std::vector<gr_complex> received(symbols);
    codec.encode(frame.data(), received.data());
    const auto noise = complex_gaussian(symbols);
    for (int n = 0; n < symbols; n++)
        received[n] += std::sqrt(variance[n]) * noise[n];
    std::vector<float> llrs(codec.coded_bits());
    demap(scheme.bits_per_symbol(), received.data(), variance.data(), symbols, llrs.data());

    decode_result result;
    measure(state, 8 * frame.size(), [&] { result = codec.decode(llrs.data()); });
    state.counters["iterations"] = result.iterations;
    if (!result.crc_ok)
        state.SkipWithError("the frame did not decode");
}
BENCHMARK_CAPTURE(ldpc_decode, qpsk_1_2, "qpsk-1/2")->ArgName("snr_db")->Arg(2)->Arg(8);
BENCHMARK_CAPTURE(ldpc_decode, 16qam_3_4, "16qam-3/4")->ArgName("snr_db")->Arg(11)->Arg(16);

} // namespace
