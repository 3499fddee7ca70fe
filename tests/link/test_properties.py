# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever the format, the whole chain returns what it was given, in each of several runs."""

import os

import pytest
from command_line import message, wait_until
from frame_streams import wait_for
from gnuradio import blocks, gr, otfs
from hypothesis import example, given, note, reject, settings
from hypothesis import strategies as st

MCS = st.builds(
    "{}-{}".format,
    st.sampled_from(["qpsk", "bpsk", "16qam", "64qam"]),
    st.sampled_from(["1/2", "1/3", "2/3", "3/4", "5/6", "uncoded"]),
)
CHUNKS = st.sampled_from([1 << 20, 4096]) | st.integers(17, 3000)


@st.composite
def profiles(draw):
    """Keys of a profile. The loader refuses some of them."""
    rate = draw(st.sampled_from([1.92e6, 48e3, 20e6]))
    rows, spread = draw(st.integers(24, 200)), draw(st.integers(0, 6))
    pattern = draw(
        st.sampled_from(["known_rows", "embedded", "superimposed", "affine", "pilot_block"])
    )
    guards = ["slot_prefix", "frame_prefix", "zero_padding"]
    guard = draw(st.sampled_from(["known_rows"] * 3 * (pattern == "known_rows") + guards))
    return {
        "symbol_rate": rate,
        "samples_per_symbol": draw(st.integers(2, 5)),
        "roll_off": draw(st.sampled_from([0.25, 0.1, 0.5, 1.0])),
        "delay_bins": rows,
        "doppler_bins": draw(st.integers(2, 24)),
        "blocks": draw(st.integers(1, 2)) + (pattern == "pilot_block"),
        "tx_antennas": 1 if pattern == "pilot_block" else draw(st.sampled_from([1, 1, 2])),
        "guard": guard,
        "guard_length": spread + draw(st.integers(8 * (pattern == "known_rows"), 20)),
        "preamble_length": 64 * draw(st.integers(2, 8)),
        "max_delay_s": spread / rate,
        "max_doppler_hz": draw(st.sampled_from([0, 0.02, 0.1])) * rate / rows,
        "max_carrier_offset_hz": draw(st.sampled_from([0, 0.01, 0.06])) * rate,
        "window": draw(st.sampled_from(["rectangular", "rectangular", "hamming"])),
        "pilot": {"type": pattern},
    }


class Link:
    def __init__(self, format, sender, threads=1):
        self.graph = gr.top_block()
        self.receiver = otfs.receiver(format, rx_antennas=format.tx_antennas, threads=threads)
        self.source, self.sink = blocks.vector_source_b([]), blocks.vector_sink_b()
        self.graph.connect(self.source, sender)
        for port in range(format.tx_antennas):
            self.graph.connect((sender, port), (self.receiver, port))
        self.graph.connect(self.receiver, self.sink)

    def start(self, data, chunk=1 << 20, repeat=False):
        self.source.set_data(list(data))
        self.source.set_repeat(repeat)
        self.sink.reset()
        self.graph.start(chunk)

    def carry(self, data, chunk=1 << 20):
        self.start(data, chunk)
        wait_for(self.graph)
        return bytes(self.sink.data())


def awkward(rows, slots, pattern, guard, guard_length, preamble_length, **keys):
    """A profile with a short body or weak pilots, on two antennas unless `keys` say otherwise."""
    layout = {"delay_bins": rows, "doppler_bins": slots, "pilot": {"type": pattern}, "guard": guard}
    lengths = {"guard_length": guard_length, "preamble_length": preamble_length, "max_delay_s": 0}
    return layout | lengths | {"tx_antennas": 2, "roll_off": 0.5, "max_doppler_hz": 8000} | keys


ROWS = {"max_delay_s": 2e-6, "max_doppler_hz": 0, "window": "hamming"}


@settings(max_examples=int(os.environ.get("OTFS_EXAMPLES", "60")))
@example(awkward(27, 2, "superimposed", "slot_prefix", 4, 320), "qpsk-uncoded", 20, 1, 4096)
@example(awkward(24, 2, "superimposed", "zero_padding", 0, 128), "qpsk-2/3", 20, 777, 4096)
@example(awkward(24, 2, "affine", "zero_padding", 14, 512, tx_antennas=1), "16qam-2/3", 20, 777, 99)
@example(awkward(30, 6, "known_rows", "known_rows", 12, 128, **ROWS), "qpsk-1/2", 50, 1, 4096)
@example(awkward(97, 12, "known_rows", "slot_prefix", 20, 128, **ROWS), "qpsk-1/2", 500, 0, 4096)
@example(awkward(24, 2, "superimposed", "zero_padding", 2, 192), "64qam-uncoded", 60, 1, 4096)
@given(profiles(), MCS, st.integers(1, 2000), st.sampled_from([0, 1, 777]), CHUNKS)
def test_any_format_round_trips(profile, mcs, packet_bytes, gap, chunk):
    try:
        format = otfs.load_profile(**profile)
        # With flush, where a burst ends would depend on the threads' timing.
        sender = otfs.transmitter(format, mcs, packet_bytes, gap, flush=False)
    except ValueError:
        reject()
    data, link = (
        message(min(2 * packet_bytes + 1, 12 * sender.payload_bytes())),
        Link(format, sender),
    )
    received = link.carry(data, chunk)
    note(f"{sender.frames()} frames sent, and {link.receiver.frames()} found")
    assert received == data


@pytest.mark.parametrize("packet_bytes", [1, 65535])
def test_the_shortest_and_longest_packets(packet_bytes):
    format, data = otfs.load_profile(), message(packet_bytes + 2)
    link = Link(format, otfs.transmitter(format, "64qam-5/6", packet_bytes))
    assert link.carry(data) == data
    assert link.receiver.packets() == -(-len(data) // packet_bytes)


@settings(max_examples=8)
@given(
    profile=st.sampled_from(["mobile", "mimo", "leo"]),
    threads=st.sampled_from([2, 1]),
    runs=st.lists(st.tuples(st.booleans(), CHUNKS), min_size=2, max_size=4),
)
def test_a_flowgraph_restarts_after_its_end_or_a_stop(profile, threads, runs):
    format = otfs.load_profile(profile)
    link = Link(format, otfs.transmitter(format, packet_bytes=500), threads)
    for seed, (interrupted, chunk) in enumerate([*runs, (False, 1 << 20)]):
        data = message(2000, seed)
        if not interrupted:
            assert link.carry(data, chunk) == data
            continue
        link.start(data, chunk, repeat=True)
        wait_until(link.sink.data)
        link.graph.stop()
        wait_for(link.graph)
        received = bytes(link.sink.data())
        assert received == (data * (len(received) // len(data) + 1))[: len(received)]
