# SPDX-License-Identifier: GPL-3.0-or-later
"""A registered receiver as a block."""

import gc
import multiprocessing
import os
import threading
import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from command_line import wait_until
from frame_streams import random_complex, tag, tags_named, wait_for
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import receivers
from gnuradio.otfs.csi import Csi
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.run import Run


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


class Sleeper(Copier):
    """Reports its process and its time left. It waits for `gate`, and dies when told to."""

    gate = None

    def receive(self, frame):
        if frame.samples[0, 0] == 300:
            os._exit(7)
        if self.gate:
            self.gate.wait(120)
        stats = {"process": os.getpid(), "late": time.monotonic() > frame.deadline_s}
        return replace(super().receive(frame), stats=stats)


def numbered_frames(format, count):
    frames = np.ones((count, format.received_length), complex) * np.arange(1, count + 1)[:, None]
    length = format.received_length
    return frames, [t for i in range(count) for t in frame_tags(i * length, length, i)]


def test_threads_are_processes_that_keep_the_order_and_outlive_a_crash(monkeypatch):
    monkeypatch.setitem(receivers._factories, "sleeper", Sleeper)
    format = otfs.load_profile("wang")
    frames, tags = numbered_frames(format, 12)
    frames[4, 0] = 300
    block = otfs.published_receiver(format, receiver="sleeper", threads=3)
    sinks, messages = run(block, [frames.ravel()], tags)
    kept = np.delete(frames, 4, axis=0)
    assert np.array_equal(sinks[1].data(), kept[:, : format.data_symbols].ravel())
    processes = {pmt.to_python(message)["process"] for message in messages["stats"]}
    assert len(processes) == 4 and os.getpid() not in processes  # one was replaced
    assert block.dropped_frames() == 1
    del block
    wait_until(lambda: gc.collect() >= 0 and not multiprocessing.active_children())


def test_a_live_block_never_holds_its_source_back_and_counts_what_it_drops(monkeypatch):
    monkeypatch.setitem(receivers._factories, "sleeper", Sleeper)
    monkeypatch.setattr(Sleeper, "gate", threading.Event())
    format, count = otfs.load_profile("wang"), 300
    frames, tags = numbered_frames(format, count)
    block = otfs.published_receiver(format, receiver="sleeper", live=True)
    graph, stats = gr.top_block(), blocks.message_debug()
    graph.connect(blocks.vector_source_c(frames.ravel(), tags=tags), block, blocks.null_sink(4))
    graph.msg_connect(block, "stats", stats, "store")
    graph.start()
    try:  # the first frame is stuck, and all of the input goes in nonetheless
        wait_until(lambda: block.nitems_read(0) == frames.size)
        time.sleep(0.35)
    finally:
        Sleeper.gate.set()
    wait_for(graph)
    # Those that waited behind it are then too old.
    assert block.frames() <= 1 and block.frames() + block.dropped_frames() == count
    assert all(pmt.to_python(stats.get_message(i))["late"] for i in range(stats.num_messages()))


def test_a_decoded_frame_carries_its_payload():
    sent = Run(Link(profile="wang", snr_db=20), 0)
    format, (frame,) = sent.link.format, sent.frames()
    block = otfs.published_receiver(format, decoder="loop")
    sinks, _ = run(block, frame.samples, frame_tags(0, format.received_length, 0))
    ((_, info),) = tags_named(sinks[0], "frame_info")
    assert info["crc_ok"] and bytes(info["payload"]) == sent.payloads[0]
