# SPDX-License-Identifier: GPL-3.0-or-later
"""The engine as a block."""

from dataclasses import asdict

import numpy as np
import pmt
import pytest
from frame_streams import tag, tags_named, wait_for
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import receivers
from gnuradio.otfs.csi import Csi
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.run import Run


def frame_source(frames):
    length, tags = frames[0].samples.size, []
    for index, frame in enumerate(frames):
        info = asdict(frame.timing) | {"mcs": frame.mcs, "frame_index": index}
        tags += [tag(index * length, "frame_len", length), tag(index * length, "frame_info", info)]
    return blocks.vector_source_c(np.concatenate([f.samples[0] for f in frames]), tags=tags)


def run_block(frames, chunk=1 << 20, **options):
    source, block = frame_source(frames), otfs.jcde_receiver(otfs.load_profile(), **options)
    llrs, symbols = blocks.vector_sink_f(), blocks.vector_sink_c()
    messages = {port: blocks.message_debug() for port in ("csi", "stats")}
    graph = gr.top_block()
    graph.connect(source, block, llrs)
    graph.connect((block, 1), symbols)
    for port, sink in messages.items():
        graph.msg_connect(block, port, sink, "store")
    graph.start(chunk)
    wait_for(graph)
    kept = {p: [s.get_message(i) for i in range(s.num_messages())] for p, s in messages.items()}
    return block, llrs, symbols, kept


@pytest.fixture(scope="module")
def run():
    return Run(Link(snr_db=7, doppler_hz=1852, rays=1, frames=24), 3)


@pytest.mark.parametrize(("threads", "chunk"), [(1, 1 << 20), (1, 333), (2, 1 << 20), (4, 1000)])
def test_is_the_array_engine_for_any_threads_and_chunks(run, threads, chunk):
    frames = run.frames()
    engine = receivers.create("engine", run.link.format)
    expected = [engine.receive(frame) for frame in frames]
    block, llrs, symbols, messages = run_block(frames, chunk, threads=threads)
    assert np.array_equal(llrs.data(), np.concatenate([d.llrs for d in expected]))
    assert np.array_equal(symbols.data(), np.concatenate([d.symbols for d in expected]))
    payloads = [info.get("payload") for _, info in tags_named(llrs, "frame_info")]
    assert [p if p is None else bytes(p) for p in payloads] == [d.payload for d in expected]
    stats = [pmt.to_python(message) for message in messages["stats"]]
    assert [s["frame_index"] for s in stats] == list(range(24))
    assert [s["passes"] for s in stats] == [d.iterations for d in expected]
    csi = Csi.from_message(messages["csi"][-1])
    step = round(csi.step_s / csi.tap_spacing_s)
    np.testing.assert_allclose(csi.taps, expected[-1].taps[..., ::step], atol=1e-6)
    assert (block.frames(), block.dropped_frames()) == (24, 0)


def test_overload_lowers_passes_and_then_drops_frames_on_a_live_input_only():
    # Frames too weak to decode take many passes, and the source refills the buffer at once.
    frames = Run(Link(snr_db=-1, frames=4), 0).frames() * 100
    block, _, _, messages = run_block(frames, live=True)
    stats = [pmt.to_python(message) for message in messages["stats"]]
    assert block.dropped_frames() > 0 and block.frames() + block.dropped_frames() == 400
    assert stats[-1]["dropped_frames"] == block.dropped_frames()
    assert min(s["passes"] for s in stats) == 1 and stats[-1]["passes"] > 2
    block, _, _, messages = run_block(frames[:60])
    assert (block.frames(), block.dropped_frames()) == (60, 0)
    assert min(pmt.to_python(message)["passes"] for message in messages["stats"]) > 2


def test_a_frame_with_an_unknown_scheme_is_skipped(run):
    frames = run.frames()[:3]
    frames[1] = receivers.Frame(frames[1].samples, "8psk-1/2", timing=frames[1].timing)
    _, llrs, _, _ = run_block(frames)
    assert [info["frame_index"] for _, info in tags_named(llrs, "frame_info")] == [0, 2]


def test_refuses_too_many_threads():
    with pytest.raises(ValueError, match="from 1 to 4"):
        otfs.jcde_receiver(otfs.load_profile(), threads=5)


@pytest.mark.parametrize("omit", [False, True])
def test_the_packet_decoder_needs_no_llrs_for_good_frames_or_bad(omit):
    frames = [f for db in (20, -5) for f in Run(Link(snr_db=db, frames=2), 0).frames()]
    format, graph = otfs.load_profile(), gr.top_block()
    block, decoder = otfs.jcde_receiver(format), otfs.packet_decoder(format)
    if omit:
        block.omit_llrs()
    llrs = blocks.vector_sink_f()
    graph.connect(frame_source(frames), block, decoder)
    graph.connect(block, llrs)
    graph.run()
    assert (decoder.frames(), decoder.failed_frames()) == (4, 2)
    assert np.any(llrs.data()) != omit
    assert (len(llrs.data()) < format.data_symbols) == omit
