// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/frame_mapper.h"
#include "math/gold_sequence.h"

#include <gtest/gtest.h>

using namespace gr::otfs;

TEST(frame_mapper, demodulate_undoes_modulate_on_an_odd_grid)
{
    frame_spec spec;
    spec.delay_bins = 7;
    spec.doppler_bins = 5;
    spec.blocks = 3;
    spec.guard_length = 2;
    const auto format = frame_format::make(spec);
    const auto sent = gold_symbols(1, format->cells());
    std::vector<gr_complex> body(format->body_length()), received(format->cells());
    frame_mapper mapper(format);
    mapper.modulate(sent.data(), body.data());
    mapper.demodulate(body.data(), received.data());
    for (int cell = 0; cell < format->cells(); cell++)
        EXPECT_LT(std::abs(received[cell] - sent[cell]), 1e-5);
}
