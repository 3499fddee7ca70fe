# SPDX-License-Identifier: GPL-3.0-or-later
"""What a PDU's metadata does, and where bursts begin and end."""

import numpy as np
import pmt
import pytest
from command_line import message, wait_until
from frame_streams import tag, tags_named, wait_for
from gnuradio import blocks, gr, otfs

FORMAT = otfs.load_profile("mobile")
FRAME, TAIL = 2 * FORMAT.frame_length, 32


def pdu(size=100, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.make_u8vector(size, 7))


def single_blocks(format=FORMAT, clip_db=np.inf, **options):
    middle = [otfs.pilot_inserter(format), otfs.modulator(format), otfs.clipper(format, clip_db)]
    return [otfs.packet_encoder(format), *middle, otfs.burst_shaper(format, **options)]


def one_block(format=FORMAT, lead_in=0, **options):
    return [otfs.transmitter(format, lead_in=lead_in, **options)]


EITHER = pytest.mark.parametrize("make", [single_blocks, one_block])


def post(chain, messages):
    block = getattr(chain[0], "_chain", chain[0])
    for each in messages:
        block._post(pmt.intern("pdus"), each)
    return block


def send(chain, messages, chunk=1 << 20):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*chain, sink)
    post(chain, messages)._post(
        pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
    )
    graph.start(chunk)
    wait_for(graph)
    return sink


def offsets(sink, key):
    return [offset for offset, _ in tags_named(sink, key)]


@pytest.mark.parametrize("profile", ["mobile", "mimo", "embedded"])
@pytest.mark.parametrize("options", [{"clip_db": 3}, {"gap": 500, "lead_in": 200}])
def test_the_one_block_sends_what_the_single_blocks_do(profile, options):
    format, results = otfs.load_profile(profile), []
    for make in (single_blocks, one_block):
        graph, chain = gr.top_block(), make(format, flush=False, **options)
        graph.connect(blocks.vector_source_b(list(message(2000))), *chain[:2])
        sinks = [blocks.vector_sink_c() for _ in range(format.tx_antennas)]
        for port, sink in enumerate(sinks):
            graph.connect(*((block, port) for block in chain[1:] or chain), sink)
        graph.run()
        results.append([(s.data(), offsets(s, "tx_sob"), offsets(s, "tx_eob")) for s in sinks])
    assert results[0] == results[1]


@EITHER
def test_a_pdu_chooses_its_own_mcs(make):
    sink = send(make(), [pdu(mcs="16qam-3/4"), pdu(), pdu(150, mcs="bpsk-1/2")])
    used = [info["mcs"] for _, info in tags_named(sink, "frame_info")]
    assert used == ["16qam-3/4", "qpsk-1/2", "bpsk-1/2", "bpsk-1/2"]


@pytest.mark.parametrize(
    "wrong", [{"mcs": "8psk"}, {"mcs": 3}, {"tx_time": -1}, {"tx_time": "x"}, {"more": 1}]
)
def test_a_pdu_with_wrong_metadata_is_dropped_and_counted(wrong):
    chain = one_block()
    send(chain, [pdu(**wrong), pdu()])
    assert (chain[0].dropped_packets(), chain[0].packets()) == (1, 1)


@EITHER
def test_a_tx_time_starts_a_burst_and_is_the_time_of_its_first_frame(make):
    timed = [pdu(), pdu(400, tx_time=2.5), pdu(tx_time=(1_800_000_000, 0.0))]
    sink = send(make(lead_in=384), timed)
    starts = offsets(sink, "tx_sob")
    assert offsets(sink, "tx_time") == starts[1:]
    times = [part for _, time in tags_named(sink, "tx_time") for part in time]
    assert times == pytest.approx([2, 0.4999, 1_799_999_999, 0.9999], abs=1e-12, rel=0)
    assert offsets(sink, "tx_eob") == [starts[1] - 1, starts[2] - 1, len(sink.data()) - 1]


@EITHER
def test_more_says_where_a_burst_ends(make):
    sink = send(make(), [pdu(more=True), pdu(400, more=False), pdu(more=True)])
    assert offsets(sink, "tx_sob") == [0, offsets(sink, "frame_len")[3]]
    assert offsets(sink, "tx_eob")[1:] == [len(sink.data()) - 1]


@EITHER
@pytest.mark.parametrize("chunk", [500, 1 << 20])
def test_a_full_queue_is_one_burst(make, chunk):
    sink = send(make(), [pdu()] * 100, chunk)
    assert offsets(sink, "tx_sob") == [0]


def test_a_burst_survives_the_loss_of_its_first_samples():
    sender = otfs.transmitter(FORMAT)
    samples = send([sender], [pdu()]).data()
    assert len(samples) == sender.lead_in() + FRAME + TAIL + sender.trail()
    graph, receiver = gr.top_block(), otfs.receiver(FORMAT)
    graph.connect(blocks.vector_source_c(samples[380:]), receiver)
    graph.run()
    assert receiver.packets() == 1


def test_the_lead_in_counts_toward_a_gap():
    sink = send([otfs.transmitter(FORMAT, gap=1000)], [pdu()] * 2)
    assert offsets(sink, "tx_sob") == [0, FRAME + TAIL + 1000]


def test_a_flush_tag_ends_the_burst_of_a_source_that_has_paused():
    class Pausing(gr.sync_block):
        def work(self, _, outputs):
            if self.nitems_written(0):
                return 0
            self.add_item_tag(0, tag(227, "flush"))
            return 228

    graph, sink, source = gr.top_block(), blocks.vector_sink_c(), Pausing("pause", [], [np.uint8])
    graph.connect(source, otfs.transmitter(FORMAT, flush=False), sink)
    graph.start()
    wait_until(lambda: offsets(sink, "tx_eob"))
    graph.stop()
    graph.wait()
    assert len(sink.data()) == FRAME + TAIL + otfs.transmitter(FORMAT).trail()


def test_the_backlog_is_the_air_time_that_the_sink_has_not_taken():
    class Stalled(gr.sync_block):
        flowing = False

        def work(self, inputs, _):
            wait_until(lambda: self.flowing)
            return len(inputs[0])

    graph, chain, sink = gr.top_block(), one_block(trail=0), Stalled("stall", [np.complex64], [])
    graph.connect(*chain, sink)
    post(chain, [pdu(400)] * 50)
    graph.start()
    try:
        expected_s = pytest.approx(100 * FRAME / FORMAT.sample_rate)
        wait_until(lambda: chain[0].frames() > 20 and chain[0].backlog_s() == expected_s)
    finally:
        sink.flowing = True
    wait_until(lambda: chain[0].backlog_s() == 0)
    graph.stop()
    graph.wait()
