// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/burst_shaper.h>

#include "blocks/scheduler_progress.h"
#include "blocks/transmit_chain.h"
#include "blocks/zeromq_ports.h"

namespace gr::otfs::bindings
{
namespace
{

template <typename Block, typename... Bases>
using transmit_class =
    py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_burst_shaper(py::module_& api)
{
    transmit_class<burst_shaper>(api, "burst_shaper", R"(
Adds the preamble, shapes the pulses, and marks bursts with tx_sob and tx_eob.

In: frames of format.body_length. Out: samples at format.sample_rate. A port for each transmit
antenna. The preamble signals the MCS in frame_info, or qpsk-1/2 if there is none.

gap: with 0, frames follow each other in one burst. Otherwise each frame is a burst, with this many
    zeros before the next.
level_db: the RMS level against full scale. Peaks are held below full scale.
flush: end the burst whenever no frame is waiting, so that a lone packet goes at once, with the few
    zeros that a synchronizer needs behind it. Turn it off for a file: the burst then ends with the
    input, and every run gives the same samples.
lead_in: zeros at the start of each burst, which a radio may lose while it comes on.)")
        .def(py::init(&burst_shaper::make), "format"_a.none(false), "gap"_a = 0,
             "level_db"_a = frame_shaper::default_level_db, "flush"_a = true, "lead_in"_a = 0);
}

array<gr_complex> shape_frames(const frame_format::sptr& format, const array<gr_complex>& bodies,
                               const std::string& scheme, int gap, double level_db)
{
    const int antennas = format->spec().tx_antennas;
    require(bodies.ndim() == 3 && bodies.shape(0) > 0 && bodies.shape(1) == antennas &&
                bodies.shape(2) == format->body_length(),
            "bodies must be [frames, ", antennas, ", ", format->body_length(), "]");
    array<gr_complex> samples;
    std::vector<py::ssize_t> written(antennas);
    const auto emit = [&](int antenna, int length, const pmt::pmt_t&) {
        return samples.mutable_data(antenna, (written[antenna] += length) - length);
    };
    burst_writer bursts(format, {gap, level_db, false, 0, std::nullopt}, {emit, [](auto...) {}});
    const py::ssize_t frames = bodies.shape(0);
    samples = array<gr_complex>({py::ssize_t(antennas), (frames - 1) * bursts.period_samples() +
                                                            bursts.lone_burst_samples()});
    for (py::ssize_t index = 0; index < frames; index++)
        bursts.add(mcs::parse(scheme), pmt::make_dict(), {}, [&](int antenna, gr_complex* body) {
            std::copy_n(bodies.data(index, antenna), format->body_length(), body);
        });
    bursts.end_burst();
    return samples;
}

void bind_transmit_chain(py::module_& core)
{
    const auto make = [](const frame_format::sptr& format, const std::string& scheme,
                         int packet_bytes, int gap, double level_db, bool flush,
                         std::optional<int> lead_in, std::optional<int> trail) {
        return gnuradio::make_block_sptr<transmit_chain>(
            format, scheme, packet_bytes,
            burst_writer::options{gap, level_db, flush, lead_in, trail});
    };
    transmit_class<transmit_chain, packet_encoder>(core, "transmit_chain",
                                                   "The block inside otfs.transmitter.")
        .def(py::init(make), "format"_a.none(false), "mcs"_a, "packet_bytes"_a, "gap"_a,
             "level_db"_a, "flush"_a, "lead_in"_a, "trail"_a)
        .def("set_clip_db", &transmit_chain::set_clip_db, "clip_db"_a)
        .def("lead_in", &transmit_chain::lead_in)
        .def("trail", &transmit_chain::trail)
        .def("backlog_s", &transmit_chain::backlog_s);
}

void bind_zeromq_ports(py::module_& core)
{
    using without_gil = py::call_guard<py::gil_scoped_release>;
    transmit_class<zeromq_sink, gr::sync_block>(core, "zeromq_sink", "See radios/zeromq.py.")
        .def(py::init(&zeromq_sink::make), "address"_a, "antennas"_a, "silence"_a, "sample_rate"_a,
             "message_samples"_a, "wait_for_peer"_a)
        .def("close", &zeromq_sink::close, "zeros"_a, without_gil());
    transmit_class<zeromq_source, gr::sync_block>(core, "zeromq_source", "See radios/zeromq.py.")
        .def(py::init(&zeromq_source::make), "address"_a, "antennas"_a, "sample_bytes"_a)
        .def("set_gather_s", &zeromq_source::set_gather_s, "seconds"_a)
        .def(
            "take_copy",
            [](zeromq_source& source, bool more) { return py::bytes(source.take_copy(more)); },
            "more"_a)
        .def("end", &zeromq_source::end)
        .def("close", &zeromq_source::close, without_gil());
}

const registration transmit(
    [](py::module_& api, py::module_& core) {
        bind_burst_shaper(api);
        bind_transmit_chain(core);
        bind_zeromq_ports(core);
        core.def(
            "progress_of",
            [](const basic_block_sptr& block) {
                const auto found = progress_of(dynamic_cast<const gr::block&>(*block));
                return std::tuple(found.items, found.could_move, found.done);
            },
            "block"_a.none(false),
            "Of a source or sink: the items moved, whether it could move more, and whether it has "
            "ended.");
        core.def("shape_frames", &shape_frames, "format"_a.none(false), "bodies"_a, "mcs"_a,
                 "gap"_a = 0, "level_db"_a = frame_shaper::default_level_db,
                 "What burst_shaper sends for bodies [frames, antenna, body_length]: "
                 "[antenna, sample].");
    },
    2); // after packet_encoder

} // namespace
} // namespace gr::otfs::bindings
