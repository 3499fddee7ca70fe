# SPDX-License-Identifier: GPL-3.0-or-later
"""otfs.transmitter and otfs.receiver, through GNU Radio's own channel blocks."""

import gc
from pathlib import Path

import numpy as np
import pmt
import pytest
from command_line import message, wait_until
from frame_streams import random_complex, wait_for
from gnuradio import blocks, channels, gr, otfs
from hypothesis import given, settings
from hypothesis import strategies as st

FORMAT = otfs.load_profile()
RMS = 10 ** (-14 / 20)


def listen(graph, receiver, port):
    store = blocks.message_debug()
    graph.msg_connect(receiver, port, store, "store")
    return store


def messages(store):
    return [store.get_message(index) for index in range(store.num_messages())]


def run_link(data, sender, receiver, *between, chunk=1 << 20):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(list(data)), sender, *between, receiver, sink)
    graph.start(chunk)
    wait_for(graph)
    return bytes(sink.data())


def test_through_channel_model():
    air = channels.channel_model(
        noise_voltage=RMS * (2 / 10**1.5) ** 0.5,
        frequency_offset=-100e3 / FORMAT.sample_rate,
        epsilon=1 + 40e-6,
        taps=[0.8, 0, 0.4j, 0, 0, -0.3],
    )
    sender, receiver, data = otfs.transmitter(FORMAT), otfs.receiver(FORMAT), message(20_000)
    assert run_link(data, sender, receiver, air) == data
    assert receiver.packets() == receiver.frames() == sender.packets() == sender.frames()
    assert receiver.failed_frames() == receiver.missing_packets() == receiver.dropped_frames() == 0


def test_through_dynamic_channel_model():
    air = channels.dynamic_channel_model(
        FORMAT.sample_rate, 0.01, 50, 0.5, 1e3, 8, 1500, False, 0,
        [3, 4.2, 6.5, 9], [0.7, 0.5, 0.4, 0.3], 16, RMS * 0.1, 1,
    )  # fmt: skip
    sender, data = otfs.transmitter(FORMAT, gap=100), message(40_000)
    assert run_link(data, sender, otfs.receiver(FORMAT), air) == data


@settings(max_examples=12)
@given(
    profile=st.sampled_from(["mobile", "pluto", "embedded", "wang"]),
    mcs=st.sampled_from(["bpsk-1/3", "qpsk-uncoded", "16qam-2/3", "64qam-5/6"]),
    packet_bytes=st.integers(1, 1500),
    gap=st.sampled_from([0, 1, 3001]),
    chunk=st.sampled_from([61, 1000, 1 << 20]),
)
def test_any_settings_round_trip(profile, mcs, packet_bytes, gap, chunk):
    format, data = otfs.load_profile(profile), message(2 * packet_bytes + 1)
    sender = otfs.transmitter(format, mcs=mcs, packet_bytes=packet_bytes, gap=gap)
    assert run_link(data, sender, otfs.receiver(format), chunk=chunk) == data


def test_pdus_and_setters_across_a_restart():
    graph, sender, receiver = (
        gr.top_block(),
        otfs.transmitter(FORMAT),
        otfs.receiver(FORMAT),
    )
    air, symbols = otfs.channel(FORMAT.sample_rate, snr_db=30), blocks.vector_sink_c()
    inlet = gr.basic_block("inlet", None, None)
    inlet.message_port_register_out(pmt.intern("pdus"))
    graph.msg_connect(inlet, "pdus", sender, "pdus")
    graph.connect(sender, air, receiver)
    graph.connect((receiver, 1), symbols)
    pdus, stats, csi = (listen(graph, receiver, port) for port in ("pdus", "stats", "csi"))

    def send(data):
        pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))
        inlet.message_port_pub(pmt.intern("pdus"), pdu)

    def delivered():
        return [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in messages(pdus)]

    for seed, mcs in enumerate(["qpsk-1/2", "16qam-3/4"]):
        sender.set_mcs(mcs)
        sender.set_clip_db(8 if seed else None)
        graph.start()
        send(message(1000, seed))
        wait_until(lambda seed=seed: message(1000, seed) in delivered())
        graph.stop()
        wait_for(graph)
        assert pmt.to_python(messages(stats)[-1])["mcs"] == mcs
    assert csi.num_messages() > 0
    assert len(symbols.data()) >= FORMAT.data_symbols


@pytest.mark.parametrize("level", [0, 1e-4, 1])
def test_noise_and_silence_give_no_packet(level):
    graph, receiver = gr.top_block(), otfs.receiver(FORMAT)
    samples = np.concatenate([np.zeros(30_000), level * random_complex(0, 500_000)])
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.start()
    wait_for(graph)
    assert receiver.frames() == receiver.packets() == 0


@pytest.mark.parametrize("name", ["engine", "sbl+lmmse"])
def test_a_finished_flowgraph_frees_its_buffers(name):
    def shared_mappings_after_a_run():
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        source = blocks.vector_source_b([1, 2, 3])
        graph.connect(source, otfs.transmitter(FORMAT), otfs.receiver(FORMAT, name), sink)
        graph.start()
        wait_for(graph)
        assert list(sink.data()) == [1, 2, 3]
        del graph, source, sink
        gc.collect()
        return Path("/proc/self/maps").read_text().count(" rw-s ")

    first = shared_mappings_after_a_run()
    assert shared_mappings_after_a_run() <= first
