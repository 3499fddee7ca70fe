// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/burst_shaper.h>
#include <gnuradio/otfs/synchronizer.h>

#include "frame/frame_shaper.h"
#include "frame/preamble.h"
#include "sync/frame_finder.h"

namespace gr::otfs::bindings
{
namespace
{

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_blocks(py::module_& api)
{
    block_class<burst_shaper>(api, "burst_shaper", R"(
Adds the preamble, shapes the pulses, and marks bursts with tx_sob and tx_eob.

In: frames of format.body_length. Out: samples at format.sample_rate. A port for each transmit
antenna. The preamble signals the MCS in frame_info, or qpsk-1/2 if there is none.

gap: with 0, frames follow each other in one burst. Otherwise each frame is a burst that ends in
    this many zeros.
level_db: the RMS level against full scale. Peaks are held below full scale.
flush: end the burst whenever no frame is waiting, so that a lone packet goes at once, with the few
    zeros that a synchronizer needs behind it. Turn it off for a file: the burst then ends with the
    input, and every run gives the same samples.)")
        .def(py::init(&burst_shaper::make), "format"_a.none(false), "gap"_a = 0,
             "level_db"_a = frame_shaper::default_level_db, "flush"_a = true);
    block_class<synchronizer>(api, "synchronizer", R"(
Finds frames in the samples of a radio, and removes the carrier offset and the level.

In: samples at format.sample_rate. Out: frames of format.received_length at the symbol rate, with
the MCS, time, carrier offset and level in frame_info. A port for each of rx_antennas, which must
share one clock. It also removes DC, narrow spurs and the I/Q image.)")
        .def(py::init(&synchronizer::make), "format"_a.none(false), "rx_antennas"_a = 1)
        .def("frames", &synchronizer::frames, "Frames found since the flowgraph started.");
}

array<gr_complex> shape_frames(const frame_format::sptr& format, const array<gr_complex>& bodies,
                               const std::string& scheme, int gap, double level_db)
{
    const int antennas = format->spec().tx_antennas;
    require(bodies.ndim() == 3 && bodies.shape(0) > 0 && bodies.shape(1) == antennas &&
                bodies.shape(2) == format->body_length(),
            "bodies must be [frames, ", antennas, ", ", format->body_length(), "]");
    const py::ssize_t frames = bodies.shape(0);
    array<gr_complex> samples;
    for (int antenna = 0; antenna < antennas; antenna++) {
        frame_shaper shaper(format, antenna, gap, level_db);
        const py::ssize_t period = shaper.length(gap > 0);
        if (antenna == 0)
            samples = array<gr_complex>(
                {py::ssize_t(antennas), (frames - 1) * period + shaper.length(true)});
        for (py::ssize_t index = 0; index < frames; index++) {
            shaper.load(bodies.data(index, antenna), mcs::parse(scheme));
            shaper.write(samples.mutable_data(antenna, index * period),
                         gap > 0 || index == frames - 1);
        }
    }
    return samples;
}

py::list synchronize(const frame_format::sptr& format, const array<gr_complex>& samples)
{
    require(samples.ndim() == 2, "samples must be [antenna, sample]");
    const py::ssize_t antennas = samples.shape(0), length = samples.shape(1);
    frame_finder finder(format, std::min<py::ssize_t>(antennas, INT_MAX));
    std::vector<const gr_complex*> rows;
    for (py::ssize_t antenna = 0; antenna < antennas; antenna++)
        rows.push_back(samples.data() + antenna * length);
    py::list frames;
    const auto collect = [&] {
        while (const found_frame* found = finder.next()) {
            array<gr_complex> symbols({antennas, py::ssize_t(format->received_length())});
            for (py::ssize_t antenna = 0; antenna < antennas; antenna++)
                finder.write(antenna, symbols.mutable_data(antenna));
            py::dict info;
            found->for_each_key([&](const char* key, const auto& value) { info[key] = value; });
            frames.append(py::make_tuple(symbols, info));
        }
    };
    for (py::ssize_t first = 0; first < length; first += frame_finder::batch) {
        finder.push(rows.data(), first, std::min<py::ssize_t>(frame_finder::batch, length - first));
        collect();
    }
    finder.finish();
    collect();
    return frames;
}

const registration synchronization([](py::module_& api, py::module_& core) {
    bind_blocks(api);
    core.def("synchronize", &synchronize, "format"_a.none(false), "samples"_a,
             "What the synchronizer gives for a whole recording [antenna, sample]: a list of "
             "(symbols [antenna, received_length], frame_info).");
    core.def(
        "preamble",
        [](const frame_format& format, const std::string& scheme, int antenna) {
            return to_array(preamble(format, mcs::parse(scheme), antenna));
        },
        "format"_a, "mcs"_a, "antenna"_a = 0,
        "One transmit antenna's preamble_length symbols, for an MCS given by name.");
    core.def(
        "shape_frames", &shape_frames, "format"_a.none(false), "bodies"_a, "mcs"_a, "gap"_a = 0,
        "level_db"_a = frame_shaper::default_level_db,
        "What burst_shaper sends for bodies [frames, antenna, body_length]: [antenna, sample].");
});

} // namespace
} // namespace gr::otfs::bindings
