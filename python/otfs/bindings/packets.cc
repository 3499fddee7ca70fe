// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/error_counter.h>
#include <gnuradio/otfs/packet_decoder.h>
#include <gnuradio/otfs/packet_encoder.h>
#include <gnuradio/otfs/packet_source.h>

namespace gr::otfs::bindings
{
namespace
{

template <typename Block, typename... Bases>
using packet_class =
    py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_encoder(py::module_& api)
{
    packet_class<packet_encoder>(api, "packet_encoder", R"(
Turns packets into frames of data symbols: header, CRC, LDPC code and constellation.

In: PDUs of 1 to 65,535 bytes on `pdus`, or a byte stream, which has back-pressure. The stream is
cut at its packet_len tags, or else into packet_bytes (0: one frame's payload).
A tx_eob tag ends a packet with its byte, so that it goes at once.
Out: frames of format.data_symbols. A long packet takes several.)")
        .def(py::init(&packet_encoder::make), "format"_a.none(false), "mcs"_a = "qpsk-1/2",
             "packet_bytes"_a = 0)
        .def("set_mcs", &packet_encoder::set_mcs, "mcs"_a, "Applies from the next packet.")
        .def("mcs", &packet_encoder::mcs, "The modulation and code rate, such as qpsk-1/2.")
        .def("payload_bytes", &packet_encoder::payload_bytes,
             "The longest packet that fits one frame.")
        .def("packets", &packet_encoder::packets, "Packets sent.")
        .def("bytes", &packet_encoder::bytes, "Their bytes.")
        .def("frames", &packet_encoder::frames, "Frames sent.")
        .def("dropped_packets", &packet_encoder::dropped_packets,
             "Messages that were malformed, or found 65,536 PDUs or 32 MiB waiting.");
}

void bind_decoder(py::module_& api)
{
    packet_class<packet_decoder>(api, "packet_decoder", R"(
Turns frames of LLRs into the packets that pass their CRC, in order.

In: a receiver's frames of LLRs, positive for 1, whose frame_info names the MCS.
Out: PDUs on `pdus`, and optionally the same bytes as a stream with packet_len tags.)")
        .def(py::init(&packet_decoder::make), "format"_a.none(false))
        .def("packets", &packet_decoder::packets, "Packets delivered.")
        .def("bytes", &packet_decoder::bytes, "Their bytes.")
        .def("frames", &packet_decoder::frames, "Frames taken in, good or not.")
        .def("failed_frames", &packet_decoder::failed_frames, "Frames that failed their CRC.")
        .def("dropped_frames", &packet_decoder::dropped_frames,
             "Frames with an impossible length, MCS or header.")
        .def("missing_packets", &packet_decoder::missing_packets,
             "Packets known to have been sent and not delivered.")
        .def("missed_before_joining", &packet_decoder::missed_before_joining,
             "The part of missing_packets() sent ahead of a transmitter's first frame heard.")
        .def("missing_ranges", &packet_decoder::missing_ranges,
             "The (first, last) sequence numbers of the first 4096 gaps.");
}

void bind_test_blocks(py::module_& api)
{
    packet_class<packet_source, gr::sync_block>(api, "packet_source", R"(
Makes test packets that an error_counter can check, on this machine or another.

Out: a byte stream with packet_len tags, as fast as the transmitter takes it.
packets=0 sends without end. Give each transmitter its own seed.)")
        .def(py::init(&packet_source::make), "packet_bytes"_a = 200, "packets"_a = 0, "seed"_a = 1);
    packet_class<error_counter>(api, "error_counter", R"(
Checks the packets of a packet_source, and counts from the first that it hears. It needs no settings.

In: PDUs on `pdus`. Out: the counts on `stats`, at most ten times a second.)")
        .def(py::init(&error_counter::make))
        .def("packets", &error_counter::packets, "Packets that were right.")
        .def("bytes", &error_counter::bytes, "Their bytes.")
        .def("lost_packets", &error_counter::lost_packets,
             "Packets skipped between two that arrived.")
        .def("wrong_packets", &error_counter::wrong_packets,
             "Messages that were not an intact test packet.")
        .def("packet_error_rate", &error_counter::packet_error_rate,
             "Lost and wrong packets, over those and the right ones.")
        .def("reset", &error_counter::reset, "Count afresh from the next packet.");
}

const registration packets([](py::module_& api, py::module_&) {
    bind_encoder(api);
    bind_decoder(api);
    bind_test_blocks(api);
});

} // namespace
} // namespace gr::otfs::bindings
