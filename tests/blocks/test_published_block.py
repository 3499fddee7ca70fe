# SPDX-License-Identifier: GPL-3.0-or-later
"""A registered receiver as a block."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from frame_streams import random_complex, tag, tags_named, wait_for
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import receivers
from gnuradio.otfs.csi import Csi


class Copier(receivers.Receiver):
    """Gives back its last antenna's samples, and fails when the first sample tells it to."""

    def receive(self, frame):
        format, order = self.format, frame.samples[0, 0]
        if order == 100:
            raise np.linalg.LinAlgError("as asked")
        symbols = frame.samples[-1, : format.data_symbols]
        # Equal rays 2 symbols apart, at +-300 Hz.
        taps = np.zeros((self.rx_antennas, 1, format.channel_taps, format.received_length), complex)
        turn = np.exp(2j * np.pi * 300 / format.symbol_rate * np.arange(format.received_length))
        taps[:, 0, 4], taps[:, 0, 6] = turn, turn.conj()
        stats = {"follows": frame.timing.contiguous}
        result = receivers.Detection(symbols, symbols.view(np.float32), taps, 3, 0.1, stats)
        return replace(result, noise_power=np.nan) if order == 200 else result


@pytest.fixture(autouse=True)
def copier(monkeypatch):
    monkeypatch.setitem(receivers._factories, "copier", Copier)


def frame_tags(start, length, index, mcs="qpsk-1/2"):
    info = {"frame_index": index, "time_s": 0.5, "contiguous": True} | ({"mcs": mcs} if mcs else {})
    return [tag(start, "frame_len", length), tag(start, "frame_info", info)]


def run(block, inputs, tags, outputs=2, chunk=1 << 20, times=1):
    graph = gr.top_block()
    sources = [blocks.vector_source_c(row, tags=tags) for row in inputs]
    sinks = [blocks.vector_sink_f(), blocks.vector_sink_c()][:outputs]
    messages = {port: blocks.message_debug() for port in ("csi", "stats")}
    for port, source in enumerate(sources):
        graph.connect(source, (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    for port, store in messages.items():
        graph.msg_connect(block, port, store, "store")
    for _ in range(times):
        for source in sources:
            source.rewind()
        graph.start(chunk)
        wait_for(graph)
    return sinks, {
        port: [store.get_message(i) for i in range(store.num_messages())]
        for port, store in messages.items()
    }


@pytest.mark.parametrize(
    ("rows", "antennas", "outputs", "chunk"),
    [(32, 1, 1, 97), (32, 2, 2, 1000), (640, 1, 2, 1 << 20)],
)
def test_every_frame_comes_out_however_it_is_cut(rows, antennas, outputs, chunk):
    format = otfs.load_profile("wang", delay_bins=rows, max_doppler_hz=300)
    length, count = format.received_length, format.data_symbols
    frames = random_complex(0, antennas, 3, length)
    tags = [t for i in range(3) for t in frame_tags(i * length, length, i)]
    block = otfs.published_receiver(format, receiver="copier", rx_antennas=antennas)
    sinks, messages = run(block, frames.reshape(antennas, -1), tags, outputs, chunk)
    expected = frames[-1, :, :count].ravel()
    for sink, items in zip(sinks, (expected.view(np.float32), expected), strict=False):
        assert np.array_equal(sink.data(), items)
        size = len(items) // 3
        assert tags_named(sink, "frame_len") == [(i * size, size) for i in range(3)]
        assert [info["frame_index"] for _, info in tags_named(sink, "frame_info")] == [0, 1, 2]
    assert block.frames() == len(messages["csi"]) == len(messages["stats"]) == 3


def test_messages_describe_the_channel_and_the_block_restarts():
    format = otfs.load_profile("wang")
    block = otfs.published_receiver(format, receiver="copier")
    tags = frame_tags(0, format.received_length, 7)
    _, messages = run(block, np.ones((1, format.received_length), complex), tags, times=2)
    assert block.frames() == 2
    stats = pmt.to_python(messages["stats"][-1])
    assert (stats["frame_index"], stats["passes"], stats["follows"]) == (7, 3, False)
    assert stats["snr_db"] == pytest.approx(10 * np.log10(9))
    assert stats["doppler_spread_hz"] == pytest.approx(300, rel=0.01)
    assert stats["delay_spread_s"] == pytest.approx(1 / format.symbol_rate)
    assert Csi.from_message(messages["csi"][0]).taps.shape[2] == format.channel_taps


def test_a_bad_frame_costs_only_itself():
    format = otfs.load_profile("wang")
    length = format.received_length
    # The items sent, the length claimed, the MCS, and the first sample.
    good = (length, length, "qpsk-1/2", 1)
    faults = [
        (length, length, "qpsk-1/2", 100),
        (length, length, "qpsk-1/2", 200),
        (length, length, "qpsk-1/2", np.nan),
        (length, length, "", 1),
        (length, length, "psk-9", 1),
        (500, length, "qpsk-1/2", 1),
        (500, 500, "qpsk-1/2", 1),
    ]
    parts, tags = [np.ones(50)], []
    for index, (sent, claimed, mcs, first) in enumerate(
        [f for bad in faults for f in (bad, good)] + [good]
    ):
        tags += frame_tags(sum(map(len, parts)), claimed, index, mcs)
        parts.append(np.r_[first, np.ones(sent - 1)])
    block = otfs.published_receiver(format, receiver="copier")
    _, messages = run(block, [np.concatenate(parts) + 0j], tags, chunk=700)
    stats = [pmt.to_python(message) for message in messages["stats"]]
    assert [s["frame_index"] for s in stats] == [*range(1, 14, 2), 14]
    assert [s["follows"] for s in stats] == [False] * 7 + [True]
    assert block.dropped_frames() == len(faults) + 1


@pytest.mark.parametrize(
    ("profile", "receiver", "reason"),
    [
        ("wang", "known+mp", "told the truth"),
        ("mehrotra", "vbem-mp", "precoder"),
        ("chen", "vbi", "no pilot"),
        ("wang", "vbj", "vbi"),
    ],
)
def test_a_receiver_that_cannot_work_is_refused(profile, receiver, reason):
    with pytest.raises(ValueError, match=reason):
        otfs.published_receiver(otfs.load_profile(profile), receiver=receiver)
