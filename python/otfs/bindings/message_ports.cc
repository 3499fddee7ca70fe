// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/mailbox.h"
#include "blocks/message_log.h"

namespace gr::otfs::bindings
{
namespace
{

py::tuple take_mail(mailbox& box, const std::string& port)
{
    const mailbox::mail mail = box.take(port);
    py::dict numbers;
    for (size_t key = 0; key < mail.numbers.size(); key++)
        if (const auto& n = mail.numbers[key]; n.count)
            numbers[pmt::symbol_to_string(box.keys()[key]).c_str()] =
                py::make_tuple(n.count, n.sum, n.first, n.last);
    return py::make_tuple(mail.messages, mail.bytes, mail.newest, numbers);
}

py::tuple take_batch(message_log& log, double wait_s)
{
    const message_log::batch batch = [&] {
        const py::gil_scoped_release unlocked;
        return log.take(wait_s);
    }();
    const py::ssize_t columns = log.columns(), rows = batch.rows.size() / columns;
    return py::make_tuple(to_array(batch.rows, {rows, columns}), py::bytes(batch.payloads));
}

//! Lets `expose` take blocks as connect() does, written in Python or in C++.
template <auto expose>
void expose_port(const py::object& outer, const py::object& inner, const std::string& port)
{
    const auto native = [](const py::object& block) {
        return block.attr("to_basic_block")().cast<basic_block_sptr>();
    };
    expose(dynamic_cast<gr::hier_block2&>(*native(outer)), native(inner), port);
}

const registration message_ports([](py::module_&, py::module_& core) {
    using names = const std::vector<std::string>&;
    py::class_<mailbox, gr::block, gr::basic_block, std::shared_ptr<mailbox>>(
        core, "mailbox", "Keeps each port's newest dictionary, and sums of the numbers under keys.")
        .def(py::init<const std::string&, names, names>(), "name"_a, "ports"_a, "keys"_a)
        .def("take", &take_mail, "port"_a,
             "Since the last call: messages, bytes in PDUs, the newest dictionary, and\n"
             "{key: (count, sum, first, last)} of the finite numbers.");

    py::class_<message_log, gr::block, gr::basic_block, std::shared_ptr<message_log>>(
        core, "message_log",
        "Gathers the dictionaries or PDUs that reach `in`. Past max_bytes their sender waits.")
        .def(py::init<names, size_t>(), "keys"_a, "max_bytes"_a = 1 << 23)
        .def(
            "take", &take_batch, "wait_s"_a = 0.0,
            "The values [message, key] and the joined payloads, waiting up to wait_s for a first.\n"
            "An absent key gives NaN, the name of an MCS its index, and `payload_bytes` the\n"
            "length of a PDU's payload.");

    core.def("expose_input", &expose_port<expose_input>, "outer"_a, "inner"_a, "port"_a,
             "Make a message input of `inner` one of the hierarchical block `outer`.");
    core.def("expose_output", &expose_port<expose_output>, "outer"_a, "inner"_a, "port"_a,
             "Make a message output of `inner` one of the hierarchical block `outer`.");
});

} // namespace
} // namespace gr::otfs::bindings
