// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_model.h"
#include "math/gold_sequence.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

using namespace gr::otfs;

TEST(channel_model, every_target_matches_the_portable_one_however_the_input_is_cut)
{
    channel_spec spec;
    spec.sample_rate = 3.84e6;
    spec.profile = "EVA";
    spec.doppler_hz = 1852;
    spec.snr_db = 10;
    spec.clock_offset_ppm = -700;
    spec.amplifier = "gan";
    spec.erasure_share = 0.1;
    spec.erasure_s = 1e-5;
    for (const char* kind : {"noise", "hopping", "pulses", "tone", "fsk", "wifi", "recording"})
        spec.interferers.push_back({kind, -10, 1e5, 0, 1e-4, 5e-5});
    spec.interferers.back().recording =
        std::make_shared<std::vector<gr_complex>>(gold_symbols(2, 100));
    const auto sent = gold_symbols(1, 3003);
    const auto run = [&](int piece) {
        channel_model model(spec);
        channel_model::outputs out;
        for (const auto* from = sent.data(); from < sent.data() + sent.size(); from += piece)
            model.process(&from, piece, out);
        return out[0];
    };
    const auto targets = hwy::SupportedAndGeneratedTargets();
    hwy::SetSupportedTargetsForTest(targets.back());
    const auto portable = run(3003);
    for (const auto target : targets) {
        hwy::SetSupportedTargetsForTest(target);
        const auto whole = run(3003);
        EXPECT_TRUE(whole == run(13)) << hwy::TargetName(target);
        ASSERT_EQ(whole.size(), portable.size());
        for (size_t n = 0; n < whole.size(); n++)
            ASSERT_LT(std::abs(whole[n] - portable[n]), 1e-4) << hwy::TargetName(target);
    }
    hwy::SetSupportedTargetsForTest(0);
}
