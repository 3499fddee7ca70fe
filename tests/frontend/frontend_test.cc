// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/front_end.h"
#include "frontend/frontend_fixtures.h"
#include "frontend/kernels.h"
#include "simd_targets.h"

namespace gr::otfs
{
namespace
{

TEST(frontend_kernels, every_target_sums_cells_and_finds_the_first_over)
{
    const auto samples = received_signal(1000);
    expect_targets_agree(
        [&] {
            std::vector<float> results;
            for (const int length : {4, 8, 12, 16}) {
                std::vector<float> cells(37);
                frontend_kernels::cell_energies(&samples[101], length, cells.data(), cells.size());
                for (size_t n = 0; n < cells.size() * length; n++)
                    cells[n / length] -= std::norm(samples[101 + n]);
                for (const float error : cells)
                    EXPECT_NEAR(error, 0, 1e-4);
            }
            for (int place = 0; place <= 19; place++) {
                std::vector<float> values(20, 2);
                std::fill_n(values.begin(), place, 1);
                results.push_back(frontend_kernels::first_over(values.data(), 19, 1));
                EXPECT_EQ(results.back(), place);
            }
            return results;
        },
        0);
}

TEST(band_finder, a_band_across_the_ends_of_the_spectrum_is_one)
{
    power_spectrum spectrum(64, 1);
    for (const int bin : {62, 63, 0, 1})
        spectrum.data()[bin] = 50;
    spectrum.wrap();
    std::vector<raised_band> bands;
    find_raised_bands(spectrum, 2, 4, bands);
    ASSERT_EQ(bands.size(), 1u);
    EXPECT_EQ(bands[0].first, 62);
    EXPECT_EQ(bands[0].end, 66);
    EXPECT_FLOAT_EQ(bands[0].contrast, 50);
}

//! For the sanitizers: every stage at work, while the buffer moves and the input ends in a pulse.
TEST(front_end, keeps_within_its_buffers_in_a_busy_band)
{
    const auto format = mobile_like_format();
    const auto wanted = received_signal(60011);
    auto samples = wanted;
    add_narrow_signal(samples);
    for (size_t n = 0; n < samples.size(); n++)
        samples[n] += n % 6000 < 40 ? 40.0f * wanted[n * 7919 % wanted.size()] : 0;
    front_end stages(format, 1, 0);
    const gr_complex* input = samples.data();
    double error = 0;
    int64_t done = 0;
    const auto collect = [&] {
        for (; done < stages.ready(); done++)
            error += std::norm(*stages.at(0, done) - wanted[done]);
        stages.release(done);
    };
    for (size_t first = 0; first < samples.size(); first += 777) {
        stages.push(&input, first, std::min<size_t>(777, samples.size() - first));
        collect();
    }
    stages.finish();
    collect();
    EXPECT_EQ(done, int64_t(samples.size()));
    EXPECT_LT(error / samples.size(), 0.2);
}

} // namespace
} // namespace gr::otfs
