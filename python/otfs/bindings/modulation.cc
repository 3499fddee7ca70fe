// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/clipper.h>
#include <gnuradio/otfs/demodulator.h>
#include <gnuradio/otfs/modulator.h>
#include <gnuradio/otfs/pilot_inserter.h>
#include <gnuradio/otfs/zero_filler.h>

#include "frame/clip.h"

namespace gr::otfs::bindings
{
namespace
{

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_modulation_blocks(py::module_& api)
{
    block_class<pilot_inserter>(api, "pilot_inserter", R"(
Places each frame's data symbols on the grid, with the format's precoder and pilots.

In: frames of format.data_symbols. Out: frames of format.cells, a port for each transmit antenna.)")
        .def(py::init(&pilot_inserter::make), "format"_a.none(false));
    block_class<modulator>(api, "modulator", R"(
Turns delay-Doppler grids into time samples, with the format's window and guards.

In: frames of format.cells. Out: frames of format.body_length. A port for each transmit antenna.)")
        .def(py::init(&modulator::make), "format"_a.none(false));
    block_class<demodulator>(api, "demodulator", R"(
Turns time samples into delay-Doppler grids. It does not equalize.

In: the synchronizer's frames, or a modulator's. Out: frames of format.cells.
A port for each of rx_antennas.)")
        .def(py::init(&demodulator::make), "format"_a.none(false), "rx_antennas"_a = 1);
    block_class<clipper>(api, "clipper", R"(
Limits the magnitude of the modulator's samples and keeps their phase.

clip_db is the limit over the unit RMS of a frame's body; inf turns clipping off.)")
        .def(py::init(&clipper::make), "format"_a.none(false),
             "clip_db"_a = std::numeric_limits<double>::infinity())
        .def("set_clip_db", &clipper::set_clip_db, "clip_db"_a, "Applies from the next frame.")
        .def("clip_db", &clipper::clip_db, "The limit in dB over the RMS.");
    block_class<zero_filler>(api, "zero_filler", R"(
Completes the last buffer of a sink that sends only whole buffers, such as a PlutoSDR.

Give it the sink's buffer_size. When a burst has ended (tx_eob) and no more input waits, it adds
zeros up to the end of the buffer, so a lone packet goes at once. It adds none inside a burst.
At least last_zeros follow the end of the input, for a sink that drops its queue as it closes.)")
        .def(py::init(&zero_filler::make), "buffer_size"_a = 32768, "antennas"_a = 1,
             "last_zeros"_a = 0);
}

array<gr_complex> clip_array(const array<gr_complex>& samples, float amplitude)
{
    require(amplitude > 0, "the clipping amplitude is ", amplitude, "; it must be positive");
    array<gr_complex> clipped(
        std::vector<py::ssize_t>(samples.shape(), samples.shape() + samples.ndim()));
    clip(samples.data(), clipped.mutable_data(), samples.size(), amplitude);
    return clipped;
}

const registration modulation([](py::module_& api, py::module_& core) {
    bind_modulation_blocks(api);
    core.def("clip", &clip_array, "samples"_a, "amplitude"_a,
             "The soft limiter, on an array of any shape.");
});

} // namespace
} // namespace gr::otfs::bindings
