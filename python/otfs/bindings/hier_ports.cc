// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/hier_block2.h>

namespace gr::otfs::bindings
{
namespace
{

/*!
 * A hierarchical block that connects one of its own message ports keeps a shared pointer to itself.
 * It and its buffers are then never freed, and about 100 flowgraphs use up the system's shared
 * memory. This pointer owns nothing, and only the block itself stores it.
 */
basic_block_sptr unowned(const hier_block2_sptr& block)
{
    return {basic_block_sptr(), block.get()};
}

const registration hier_ports([](py::module_&, py::module_& core) {
    core.def(
        "expose_input",
        [](const hier_block2_sptr& outer, const basic_block_sptr& inner, const std::string& port) {
            outer->message_port_register_hier_in(pmt::mp(port));
            outer->msg_connect(unowned(outer), port, inner, port);
        },
        "outer"_a, "inner"_a, "port"_a, "Make a message input of `inner` one of `outer`.");
    core.def(
        "expose_output",
        [](const hier_block2_sptr& outer, const basic_block_sptr& inner, const std::string& port) {
            outer->message_port_register_hier_out(pmt::mp(port));
            outer->msg_connect(inner, port, unowned(outer), port);
        },
        "outer"_a, "inner"_a, "port"_a, "Make a message output of `inner` one of `outer`.");
});

} // namespace
} // namespace gr::otfs::bindings
