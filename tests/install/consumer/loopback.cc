// SPDX-License-Identifier: GPL-3.0-or-later
// Sends packets through a transmitter and a receiver, with no Python.
#include <gnuradio/otfs/burst_shaper.h>
#include <gnuradio/otfs/jcde_receiver.h>
#include <gnuradio/otfs/modulator.h>
#include <gnuradio/otfs/packet_decoder.h>
#include <gnuradio/otfs/packet_encoder.h>
#include <gnuradio/otfs/packet_source.h>
#include <gnuradio/otfs/pilot_inserter.h>
#include <gnuradio/otfs/synchronizer.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <random>

using namespace gr::otfs;

//! Data on every cell, with a pseudo-random pilot added to it.
frame_format::sptr superimposed_format()
{
    frame_spec spec;
    spec.delay_bins = 64;
    spec.doppler_bins = 16;
    spec.guard_length = 8;
    std::mt19937 random(1);
    for (int cell = 0; cell < spec.delay_bins * spec.doppler_bins; cell++) {
        spec.known.emplace_back(random() % 2 ? 0.6f : -0.6f);
        spec.data_amplitude.push_back(0.8f);
    }
    return frame_format::make(spec);
}

int main()
{
    constexpr int packets = 20;
    const auto format = superimposed_format();
    const auto decoder = packet_decoder::make(format);
    const std::vector<gr::block_sptr> chain = {
        packet_source::make(200, packets), packet_encoder::make(format),
        pilot_inserter::make(format),      modulator::make(format),
        burst_shaper::make(format),        synchronizer::make(format),
        jcde_receiver::make(format),       decoder};
    const auto graph = gr::make_top_block("loopback");
    for (size_t i = 1; i < chain.size(); i++)
        graph->connect(chain[i - 1], 0, chain[i], 0);
    graph->run();
    std::cout << decoder->packets() << " of " << packets << " packets arrived\n";
    return decoder->packets() != packets;
}
