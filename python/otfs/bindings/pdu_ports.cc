// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/pdu_ports.h"

namespace gr::otfs::bindings
{
namespace
{

//! Lets a subclass in Python start and stop its thread with the flowgraph.
struct overridable_pdu_ports : pdu_ports {
    using pdu_ports::pdu_ports;
    bool start() override { PYBIND11_OVERRIDE_NAME(bool, pdu_ports, "on_start", start, ); }
    bool stop() override { PYBIND11_OVERRIDE_NAME(bool, pdu_ports, "on_stop", stop, ); }
};

py::list take_pdus(pdu_ports& ports)
{
    py::list inboxes;
    for (const auto& inbox : ports.take()) {
        py::list pdus;
        for (const auto& pdu : inbox.pdus) {
            const auto bytes = pdu_bytes(pdu.message);
            const auto* data = reinterpret_cast<const char*>(bytes.data);
            pdus.append(py::make_tuple(py::bytes(data, bytes.size), pdu.snr_db));
        }
        inboxes.append(py::make_tuple(pdus, inbox.overruns));
    }
    return inboxes;
}

void publish_pdu(pdu_ports& ports, const pmt::pmt_t& port, const pmt::pmt_t& metadata,
                 const std::string& data)
{
    const auto* bytes = reinterpret_cast<const uint8_t*>(data.data());
    ports.message_port_pub(port, pmt::cons(metadata, pmt::init_u8vector(data.size(), bytes)));
}

const registration pdu_ports_block([](py::module_&, py::module_& core) {
    using names = const std::vector<std::string>&;
    py::class_<pdu_ports, overridable_pdu_ports, gr::block, gr::basic_block,
               std::shared_ptr<pdu_ports>>(
        core, "pdu_ports", "Bounded PDU queues to select() on. Define on_start and on_stop.")
        .def(py::init<const std::string&, names, names, size_t>(), "name"_a, "inputs"_a,
             "outputs"_a, "max_pdus"_a)
        .def("fileno", &pdu_ports::fileno)
        .def("wake", &pdu_ports::wake)
        .def("take", &take_pdus,
             "For each input: a list of (bytes, snr_db), and how many PDUs found the queue full.\n"
             "A message that is no PDU gives no bytes.")
        .def("publish", &publish_pdu, "port"_a, "metadata"_a, "data"_a,
             py::call_guard<py::gil_scoped_release>());
});

} // namespace
} // namespace gr::otfs::bindings
