# SPDX-License-Identifier: GPL-3.0-or-later
"""What lib/blocks/scheduler.h relies on. Run these first on a new release of GNU Radio.

test_message_log.py covers direct_message_sink's back-pressure, and test_hier_blocks.py the freeing
of a block with exposed ports.
"""

import numpy as np
import pmt
import pytest
from command_line import message, wait_until
from frame_streams import wait_for
from gnuradio import blocks, gr, otfs

FORMAT = otfs.load_profile("mobile")


def link(data):
    graph, source, sink = gr.top_block(), blocks.vector_source_b(list(data)), blocks.vector_sink_b()
    graph.connect(source, otfs.transmitter(FORMAT, flush=False), otfs.receiver(FORMAT), sink)
    return graph, source, sink


class BufferProbe(gr.sync_block):
    """A source that notes how much room it is offered, which is half of its buffer, and ends."""

    def __init__(self):
        super().__init__("probe", None, [np.complex64])
        self.offered = []

    def work(self, _, outputs):
        self.offered.append(len(outputs[0]))
        return -1


def test_a_block_gets_the_input_buffer_it_asks_for_and_states_its_true_rate():
    """A live engine asks for 0.3 s of signal."""
    graph, source, engine = gr.top_block(), BufferProbe(), otfs.jcde_receiver(FORMAT, live=True)
    graph.connect(source, engine, blocks.null_sink(gr.sizeof_float))
    for _ in range(2):
        assert engine.relative_rate() == pytest.approx(FORMAT.data_symbols / FORMAT.received_length)
        graph.start()
        wait_for(graph)
    assert 2 * np.array(source.offered) == pytest.approx([0.3 * FORMAT.symbol_rate] * 2, rel=0.05)


def test_a_restart_brings_no_warning_of_smaller_buffers(capfd):
    data = message(1000)
    graph, source, sink = link(data)
    for _ in range(3):
        graph.start()
        wait_for(graph)
        assert bytes(sink.data()) == data
        source.rewind()
        sink.reset()
    assert "buffer" not in "".join(capfd.readouterr())


def test_a_limit_that_the_user_puts_on_a_buffer_is_kept():
    graph, shaper = gr.top_block(), otfs.burst_shaper(FORMAT)
    shaper.set_max_output_buffer(0, 4096)
    graph.connect(blocks.vector_source_c([]), shaper, blocks.null_sink(gr.sizeof_gr_complex))
    for _ in range(2):
        graph.start()
        wait_for(graph)
        assert shaper.max_output_buffer(0) == 4096


def test_a_block_sees_its_input_end_and_sends_what_it_holds():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.ones(10)), otfs.zero_filler(64), sink)
    graph.start()
    wait_for(graph)
    assert list(sink.data()) == [1] * 10 + [0] * 54


def test_a_direct_sink_has_every_message_when_the_flowgraph_ends():
    graph, log = gr.top_block(), otfs._core.message_log(["payload_bytes"])
    receiver = otfs.receiver(FORMAT)
    graph.connect(otfs.packet_source(100, packets=20), otfs.transmitter(FORMAT), receiver)
    graph.msg_connect(receiver, "pdus", log, "in")
    graph.start()
    wait_for(graph)
    assert log.take()[0].tolist() == [[100]] * 20


def test_the_link_goes_on_after_lock_and_unlock():
    graph, sender, receiver = gr.top_block(), otfs.transmitter(FORMAT), otfs.receiver(FORMAT)
    packet = pmt.cons(pmt.make_dict(), pmt.init_u8vector(3, [1, 2, 3]))
    graph.connect(sender, receiver)
    graph.msg_connect(blocks.message_strobe(packet, 5), "strobe", sender, "pdus")
    graph.start()
    try:
        for _ in range(3):
            enough = receiver.packets() + 10
            wait_until(lambda enough=enough: receiver.packets() >= enough)
            graph.lock()
            graph.unlock()
    finally:
        graph.stop()
        wait_for(graph)
