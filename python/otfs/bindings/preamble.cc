// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "frame/preamble.h"

namespace gr::otfs::bindings
{
namespace
{

const registration preambles([](py::module_&, py::module_& core) {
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
