# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of gr_otfs bench. Each is made in a process of its own."""

import io
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from ... import _core, radios
from ...blocks.file_ports import fill_by_chunks
from ...blocks.transmitter import transmitter
from ...cpu import hold_to_cores, peak_memory_mb
from ...io import files
from ...otfs_python import channel, frame_format
from ...profile import load_profile
from ...receivers import Timing
from .. import receiving
from ..reception import Reception
from ..settings import ReceiveSettings
from ..sources import Playback

CARRIER_OFFSET_HZ, CLOCK_OFFSET_PPM = 40e3, 10
STAGE_FRAMES = 500
OFDM_PACKET_BYTES, OFDM_PACKETS, OFDM_SNR_DB = 500, 100, 30


@dataclass(frozen=True)
class Signal:
    """Frames sent back to back over EVA, or noise alone for as long."""

    profile: str = "mobile"
    mcs: str = "qpsk-1/2"
    snr_db: float = 15
    doppler_hz: float = 1852
    frames: int = 2000
    size: int = 1  # multiplies the profile's Doppler bins
    noise_only: bool = False
    gap: int = 0  # silent samples after each frame
    changes: tuple[tuple[str, Any], ...] = ()  # to the profile's keys

    def format(self) -> frame_format:
        bins = load_profile(self.profile).doppler_bins * self.size
        return load_profile(self.profile, doppler_bins=bins, **dict(self.changes))


@dataclass(frozen=True)
class Measurement:
    symbols: float  # symbol periods; for OFDM, samples
    cpu_s: float
    wall_s: float
    payload_bytes: int
    packets: int
    peak_mb: float


def ready() -> None:
    """Call this in a new process to get its imports done."""


def _timed(graph: gr.top_block) -> tuple[float, float]:
    cpu_s, wall_s = time.process_time(), time.monotonic()
    graph.run()
    return time.process_time() - cpu_s, time.monotonic() - wall_s


def _noise(count: int, power: float) -> np.ndarray:
    parts = np.random.default_rng(1).standard_normal(2 * count, np.float32)
    return (parts * np.float32(np.sqrt(power / 2))).view(np.complex64)


def _sending(signal: Signal) -> tuple[gr.top_block, Any, int]:
    """A flowgraph as far as the transmitter's ports, and the count of bytes that it sends."""
    format, graph = signal.format(), gr.top_block()
    count = signal.frames * _core.frame_codec(format.data_symbols, signal.mcs).payload_bytes
    data = np.random.default_rng(0).integers(256, size=99_991).tolist()
    sender = transmitter(format, signal.mcs, gap=signal.gap, flush=False)
    graph.connect(blocks.vector_source_b(data, True), blocks.head(1, count), sender)
    return graph, sender, count


def record(signal: Signal, path: Path) -> None:
    format = signal.format()
    if signal.noise_only:
        _noise(signal.frames * format.frame_length * format.samples_per_symbol, 0.01).tofile(path)
        return
    graph, sender, _ = _sending(signal)
    air = channel(
        format.sample_rate,
        profile="EVA",
        doppler_hz=min(signal.doppler_hz, format.max_doppler_hz),
        snr_db=signal.snr_db,
        samples_per_symbol=format.samples_per_symbol,
        carrier_offset_hz=min(CARRIER_OFFSET_HZ, format.max_carrier_offset_hz / 2),
        clock_offset_ppm=CLOCK_OFFSET_PPM,
        tx_antennas=format.tx_antennas,
        rx_antennas=format.tx_antennas,
        seed=1,
    )
    joined = blocks.interleave(gr.sizeof_gr_complex)
    sink = blocks.file_sink(gr.sizeof_gr_complex, str(path))
    for port in range(format.tx_antennas):
        graph.connect((sender, port), (air, port), (joined, port))
    graph.connect(joined, sink)
    graph.run()
    sink.close()


def transmit(signal: Signal) -> Measurement:
    graph, sender, count = _sending(signal)
    format, sink = signal.format(), blocks.null_sink(gr.sizeof_gr_complex)
    for port in range(format.tx_antennas):
        graph.connect((sender, port), (sink, port))
    times = _timed(graph)
    symbols = signal.frames * format.frame_length
    return Measurement(symbols, *times, count, sender.packets(), peak_memory_mb())


def receive(
    signal: Signal,
    path: Path,
    threads: int,
    receiver: str = "engine",
    options: dict[str, Any] | None = None,
) -> Measurement:
    """The flowgraph of `gr_otfs rx`, held to as many cores as `threads`."""
    hold_to_cores(threads)
    format = signal.format()
    antennas = format.tx_antennas
    recording = files.find_recording(str(path))
    recording.channels = antennas
    with Playback(recording, antennas) as playback:
        settings = ReceiveSettings(threads=threads, receiver=receiver, options=options or {})
        reception = Reception(format, antennas, False, settings)
        reception.connect(playback.block, reception.receiver)
        tally = reception.run()
    # A gap's samples are not counted, so that searching them is part of a burst's cost.
    symbols = (playback.samples - signal.gap * signal.frames) / format.samples_per_symbol
    times = reception.cpu_s, reception.wall_s
    return Measurement(symbols, *times, tally.bytes, tally.packets, peak_memory_mb())


def read(signal: Signal, path: Path) -> Measurement:
    """The source of `receive` alone."""
    hold_to_cores(1)
    with Playback(files.find_recording(str(path))) as playback:
        graph = gr.top_block()
        graph.connect(playback.block, blocks.null_sink(gr.sizeof_gr_complex))
        times = _timed(graph)
    symbols = playback.samples / signal.format().samples_per_symbol
    return Measurement(symbols, *times, 0, 0, peak_memory_mb())


@contextmanager
def broadcast(signal: Signal, path: Path, message_s: float | None) -> Iterator[str]:
    """Play a recording to the first listener through the sink of `tx`. Yields the address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    format, graph = signal.format(), gr.top_block()
    source = blocks.file_source(gr.sizeof_gr_complex, str(path))
    ports = blocks.deinterleave(gr.sizeof_gr_complex)
    fill_by_chunks(source, 1)
    with ExitStack() as stack:
        settings = radios.Settings(address, buffer_s=message_s)
        radio = stack.enter_context(radios.open_sink(settings, format))
        if format.tx_antennas > 1:
            graph.connect(source, ports)
        radio.connect(graph, ports if format.tx_antennas > 1 else source)

        def close_at_end() -> None:  # the closing silence lets the receiver finish the last frame
            graph.wait()
            stack.close()

        graph.start()
        closer = threading.Thread(target=close_at_end)
        closer.start()
        try:
            yield address
        finally:
            graph.stop()
            closer.join()


def receive_live(signal: Signal, address: str) -> Measurement:
    """`gr_otfs rx --radio ADDRESS`, until the signal's frames have come or are overdue."""
    hold_to_cores(1)
    format, stop, start_s = signal.format(), threading.Event(), time.monotonic()
    symbols = signal.frames * format.frame_length
    settings = ReceiveSettings(profile=signal.profile, duration_s=symbols / format.symbol_rate + 2)

    def watch(tally: Any) -> None:
        if tally.frames + tally.dropped_frames >= signal.frames:
            stop.set()

    report = receiving.receive(address, io.BytesIO(), settings, watch, stop)
    times = report.cpu_s, time.monotonic() - start_s
    return Measurement(symbols, *times, report.bytes, report.packets, peak_memory_mb())


def stages(signal: Signal, path: Path) -> dict[str, float]:
    """CPU seconds a frame in each stage, from the same classes run on arrays."""
    format = signal.format()
    antennas = format.tx_antennas
    count = STAGE_FRAMES * format.frame_length * format.samples_per_symbol * antennas
    samples = np.fromfile(path, np.complex64, min(count, 1 << 23)).reshape(-1, antennas).T.copy()
    start_s = time.process_time()
    frames = _core.synchronize(format, samples)
    times_s = {"synchronizer": time.process_time() - start_s}
    engine = _core.engine(format, antennas, 0, True, True)
    frames = frames[:-1] or frames  # the cut may have ruined the last, and its retries would count
    for frame, info in frames:
        engine.receive(frame, info["mcs"], **{f.name: info[f.name] for f in fields(Timing)})
    times_s |= engine.stage_s()
    return {stage: total_s / max(len(frames), 1) for stage, total_s in times_s.items()}


def record_ofdm(samples: int, path: Path) -> int:
    """GNU Radio's own OFDM packets, back to back. Returns how many."""
    data = np.random.default_rng(0).integers(256, size=OFDM_PACKET_BYTES * OFDM_PACKETS).tolist()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(data),
        blocks.stream_to_tagged_stream(1, 1, OFDM_PACKET_BYTES, "packet_length"),
        digital.ofdm_tx(bps_payload=2),
        sink,
    )
    graph.run()
    burst = np.array(sink.data(), np.complex64)
    repeats = max(samples // len(burst), 1)
    sent = np.tile(burst / burst.std() * np.float32(0.1), repeats)
    (sent + _noise(len(sent), 0.01 * 10 ** (-OFDM_SNR_DB / 10))).tofile(path)
    return repeats * OFDM_PACKETS


def receive_ofdm(path: Path, cores: int) -> Measurement:
    hold_to_cores(cores)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.file_source(gr.sizeof_gr_complex, str(path))
    graph.connect(source, digital.ofdm_rx(bps_payload=2), sink)
    times, peak_mb = _timed(graph), peak_memory_mb()
    count = len(sink.data())
    samples = path.stat().st_size // gr.sizeof_gr_complex
    return Measurement(samples, *times, count, count // OFDM_PACKET_BYTES, peak_mb)
