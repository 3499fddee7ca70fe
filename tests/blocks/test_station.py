# SPDX-License-Identifier: GPL-3.0-or-later
"""otfs.station with the real transmitter, channel and receiver, and with sinks that misbehave."""

import gc
import time
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from command_line import wait_until
from gnuradio import blocks, gr, otfs

PLUTO = otfs.load_profile("pluto")


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def poster(graph, station):
    """Gives a function that hands the station a message, while the graph runs."""
    host = otfs._core.pdu_ports("host", [], ["pdus"], 0)
    graph.msg_connect(host, "pdus", station, "pdus")
    return lambda message: host.message_port_pub(pmt.intern("pdus"), message)


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def joined(near, far, format=PLUTO, **channel):
    graph, antennas = gr.top_block(), format.tx_antennas
    for seed, (sender, hearer) in enumerate([(near, far), (far, near)]):
        options = {"tx_antennas": antennas, "rx_antennas": antennas, "seed": seed} | channel
        air = otfs.channel(format.sample_rate, profile="EVA", doppler_hz=300, **options)
        for port in range(antennas):
            graph.connect((sender, port), (air, port), (hearer, port))
    return graph


@pytest.mark.parametrize(
    ("profile", "options"),
    [
        ("pluto", {}),
        ("pluto", {"take_turns": True, "mcs": "16qam-1/2"}),
        ("mimo", {"rx_antennas": 2}),
    ],
)
def test_packets_cross_a_lossy_channel_whole_and_in_order(profile, options):
    format = otfs.load_profile(profile)
    near, far = (otfs.station(format, network=7, **options) for _ in range(2))
    graph = joined(near, far, format, snr_db=20, erasure_share=0.1)
    arrived, shown = blocks.message_debug(), blocks.message_debug()
    graph.msg_connect(far, "pdus", arrived, "store")
    graph.msg_connect(near, "link", shown, "store")
    random, sent, post = np.random.default_rng(0), [], poster(graph, near)

    def is_settled():
        counts = near.statistics()["tx"]
        return counts["packets"] + counts["dropped_packets"] >= len(sent)

    with running(graph):
        wait_until(lambda: near.statistics()["state"] == "up")
        while arrived.num_messages() < 20 or not near.statistics()["tx"]["resent_frames"]:
            for size in (1, 2048, 300, 40):  # a few at a time, so that CoDel has no cause
                sent.append(len(sent).to_bytes(1, "big") + random.bytes(size - 1))
                post(pdu(sent[-1]))
            wait_until(is_settled)
        wait_until(
            lambda: arrived.num_messages() >= near.statistics()["tx"]["packets"]
            or near.statistics()["tx"]["dropped_packets"]
        )
    got = [
        bytes(pmt.u8vector_elements(pmt.cdr(arrived.get_message(n))))
        for n in range(arrived.num_messages())
    ]
    # A machine that stalls for seconds may cost packets, but never uncounted.
    assert got == [packet for packet in sent if packet in got]
    assert len(got) + near.statistics()["tx"]["dropped_packets"] >= len(sent)
    last = pmt.to_python(shown.get_message(shown.num_messages() - 1))
    assert last["version"] == 1 and last["takes_turns"] == bool(options.get("take_turns"))
    assert last["tx"]["frames"] > last["tx"]["lost_frames"] > 0


def test_a_flood_and_bad_messages_are_counted():
    station, graph = otfs.station(PLUTO), gr.top_block()
    graph.connect(blocks.vector_source_c([0j], repeat=True), blocks.throttle(8, 1e4), station)
    graph.connect(station, blocks.null_sink(gr.sizeof_gr_complex))
    post = poster(graph, station)
    with running(graph):
        for message in (pmt.intern("hello"), pmt.PMT_NIL, pdu(bytes(2049)), *[pdu(b"x")] * 3000):
            post(message)
        wait_until(lambda: station.statistics()["tx"]["dropped_packets"] == 3003)
    drops = station.statistics()["drops"]
    assert drops["bad_packet"] == 3 and 0 < drops["too_old"] <= 512


def test_nothing_piles_up_ahead_of_a_stalled_radio():
    class Stalled(gr.sync_block):
        def work(self, input_items, output_items):
            time.sleep(0.01)
            return 0

    station, graph = otfs.station(PLUTO, live=True), gr.top_block()
    station._link._endpoint.due_s = lambda: 0  # it always has something to say
    sink = Stalled("stalled", [np.complex64], None)
    graph.connect(blocks.vector_source_c([0j], repeat=True), blocks.throttle(8, 1e4), station, sink)
    with running(graph):
        wait_until(lambda: station._transmitter.backlog_s() > 0.02)
        time.sleep(0.3)
        assert station._transmitter.backlog_s() < 0.06


def test_a_station_needs_no_name_in_the_program():
    near = otfs.station(PLUTO)
    graph = joined(near, otfs.station(PLUTO), snr_db=20)
    gc.collect()
    with running(graph):
        wait_until(lambda: near.statistics()["state"] == "up")


def test_a_flowgraph_can_be_started_again():
    near, far = otfs.station(PLUTO), otfs.station(PLUTO)
    graph = joined(near, far, snr_db=20)
    for _ in range(2):
        heard = far.statistics()["rx"]["frames"]
        with running(graph):
            wait_until(lambda: far.statistics()["rx"]["frames"] > heard + 2)  # noqa: B023
    assert near._link.error is None


@pytest.mark.parametrize(
    ("options", "reason"), [({"mcs": "8psk"}, "unknown MCS"), ({"buffer_s": -1}, "buffer_s")]
)
def test_a_bad_argument_is_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        otfs.station(PLUTO, **options)
