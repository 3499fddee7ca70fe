// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/scheduler.h"

#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <utility>

namespace gr::otfs
{
namespace
{

//! A pointer that owns nothing. Only the block itself stores it, so it cannot outlive the block.
basic_block_sptr unowned(gr::hier_block2& block) { return {basic_block_sptr(), &block}; }

} // namespace

bool buffered_block::check_topology(int, int)
{
    if (d_input_items && !d_true_rate) {
        d_true_rate = relative_rate();
        set_relative_rate(1, std::max(1, d_input_items / (2 * output_multiple())));
    }
    return true;
}

bool buffered_block::start()
{
    if (d_true_rate)
        set_relative_rate(std::exchange(d_true_rate, 0));
    // GNU Radio 3.10.5 has just noted each buffer's size as its maximum, and a maximum makes it
    // ignore the minimum. The next run would get a default buffer, and a warning that it had.
    for (int port = 0; port < connected_outputs(*this); port++)
        if (min_output_buffer(port) > 0 && max_output_buffer(port) >= min_output_buffer(port))
            set_max_output_buffer(port, -1);
    return true;
}

direct_message_sink::direct_message_sink(const std::string& name,
                                         const std::vector<std::string>& ports)
    : gr::block(name, gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0))
{
    for (const auto& port : ports)
        message_port_register_in(d_ports.emplace_back(pmt::intern(port)));
}

void direct_message_sink::post(pmt::pmt_t port, pmt::pmt_t message)
{
    const auto found = std::find(d_ports.begin(), d_ports.end(), port);
    if (found == d_ports.end()) // such as the scheduler's own port, `system`
        gr::block::post(port, message);
    else
        receive(found - d_ports.begin(), message);
}

bool input_ended(const gr::block& block)
{
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); port++) {
        const auto reader = detail->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() == 0)
            return true;
    }
    return false;
}

int connected_outputs(const gr::block& block) { return block.detail()->noutputs(); }

void expose_input(gr::hier_block2& outer, const basic_block_sptr& inner, const std::string& port)
{
    outer.message_port_register_hier_in(pmt::mp(port));
    outer.msg_connect(unowned(outer), port, inner, port);
}

void expose_output(gr::hier_block2& outer, const basic_block_sptr& inner, const std::string& port)
{
    outer.message_port_register_hier_out(pmt::mp(port));
    outer.msg_connect(inner, port, unowned(outer), port);
}

} // namespace gr::otfs
