# SPDX-License-Identifier: GPL-3.0-or-later
"""What a PDU's metadata does, and where bursts begin and end."""

import pmt
import pytest
from frame_streams import tags_named, wait_for
from gnuradio import blocks, gr, otfs

FORMAT = otfs.load_profile("mobile")


def pdu(size=100, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.make_u8vector(size, 7))


def chain_of_blocks(**options):
    middle = [otfs.pilot_inserter(FORMAT), otfs.modulator(FORMAT)]
    return [otfs.packet_encoder(FORMAT), *middle, otfs.burst_shaper(FORMAT, **options)]


def send(chain, messages):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*chain, sink)
    for message in messages:
        chain[0]._post(pmt.intern("pdus"), message)
    chain[0]._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.start()
    wait_for(graph)
    return sink


def offsets(sink, key):
    return [offset for offset, _ in tags_named(sink, key)]


def test_a_pdu_chooses_its_own_mcs():
    sink = send(chain_of_blocks(), [pdu(mcs="16qam-3/4"), pdu(), pdu(150, mcs="bpsk-1/2")])
    used = [info["mcs"] for _, info in tags_named(sink, "frame_info")]
    assert used == ["16qam-3/4", "qpsk-1/2", "bpsk-1/2", "bpsk-1/2"]


@pytest.mark.parametrize("wrong", [{"mcs": "8psk"}, {"mcs": 3}, {"tx_time": -1}, {"tx_time": "x"}])
def test_a_pdu_with_wrong_metadata_is_dropped_and_counted(wrong):
    chain = chain_of_blocks()
    send(chain, [pdu(**wrong), pdu()])
    assert (chain[0].dropped_packets(), chain[0].packets()) == (1, 1)


def test_a_tx_time_starts_a_burst():
    timed = [pdu(), pdu(400, tx_time=2.5), pdu(tx_time=(1_800_000_000, 0.25))]
    sink = send(chain_of_blocks(flush=False), timed)
    starts = offsets(sink, "tx_sob")
    assert tags_named(sink, "tx_time") == [(starts[1], (2, 0.5)), (starts[2], (1.8e9, 0.25))]
    assert offsets(sink, "tx_eob") == [starts[1] - 1, starts[2] - 1, len(sink.data()) - 1]


def test_more_says_where_a_burst_ends():
    sink = send(chain_of_blocks(), [pdu(more=True), pdu(400, more=False), pdu(more=False)])
    assert offsets(sink, "tx_sob")[1:] == offsets(sink, "frame_len")[3:]
