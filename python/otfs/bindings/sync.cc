// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/synchronizer.h>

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
    block_class<synchronizer>(api, "synchronizer", R"(
Finds frames in the samples of a radio, and removes the carrier offset and the level.

In: samples at format.sample_rate. Out: frames of format.received_length at the symbol rate, with
the MCS, time, carrier offset and level in frame_info. A port for each of rx_antennas, which must
share one clock. It also removes DC, narrow spurs and the I/Q image.

excision: cut other users of the band out, as interference_filter does, and report them on the port
    `interference`.)")
        .def(py::init(&synchronizer::make), "format"_a.none(false), "rx_antennas"_a = 1,
             "excision"_a = true)
        .def("interference", &synchronizer::interference,
             "One report, as a PMT dictionary, for all input up to the last report on the port.")
        .def("frames", &synchronizer::frames, "Frames found since the flowgraph started.");
}

py::list synchronize(const frame_format::sptr& format, const array<gr_complex>& samples,
                     bool excision)
{
    require(samples.ndim() == 2, "samples must be [antenna, sample]");
    const py::ssize_t antennas = samples.shape(0), length = samples.shape(1);
    frame_finder finder(format, std::min<py::ssize_t>(antennas, INT_MAX), {}, excision);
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
    core.def("carrier_search_hz", &carrier_search_hz, "format"_a,
             "The carrier offset up to which the synchronizer finds frames.");
    core.def("synchronize", &synchronize, "format"_a.none(false), "samples"_a, "excision"_a = true,
             "What the synchronizer gives for a whole recording [antenna, sample]: a list of "
             "(symbols [antenna, received_length], frame_info).");
    core.def(
        "preamble",
        [](const frame_format& format, const std::string& scheme, int antenna) {
            return to_array(preamble(format, mcs::parse(scheme), antenna));
        },
        "format"_a, "mcs"_a, "antenna"_a = 0,
        "One transmit antenna's preamble_length symbols, for an MCS given by name.");
});

} // namespace
} // namespace gr::otfs::bindings
