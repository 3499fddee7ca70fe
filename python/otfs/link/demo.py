# SPDX-License-Identifier: GPL-3.0-or-later
"""A file crosses a fast-fading channel between two imperfect radios."""

import io
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from ..blocks.file_ports import byte_source, sample_sink
from ..blocks.receiver import receiver
from ..blocks.transmitter import transmitter
from ..csi import Csi
from ..io.atomic import atomic_open
from ..io.datatypes import CF32
from ..io.recording import ByteReader
from ..io.resample import Converter
from ..otfs_python import channel, frame_format
from ..profile import load_profile
from .demo_picture import draw
from .description import describe
from .flowgraph import run_graph
from .receiving import ReceiveReport, receive

CARRIER_HZ, LIGHT_KMH = 4e9, 299_792_458 * 3.6
CARRIER_OFFSET_HZ, CLOCK_OFFSET_PPM = 40e3, 10
PICTURE_FRAMES = 16


@dataclass(frozen=True)
class DemoSettings:
    mcs: str
    snr_db: float
    speed_kmh: float
    seed: int
    picture: str

    @property
    def doppler_hz(self) -> float:
        return CARRIER_HZ * self.speed_kmh / LIGHT_KMH


@dataclass(frozen=True)
class DemoReport:
    received: ReceiveReport
    intact: bool
    packets_sent: int
    bit_rate_sent: float
    air_s: float


def run_demo(data: bytes, settings: DemoSettings) -> DemoReport:
    """Send, receive and draw. The receiver runs alone, so that the CPU time is its own."""
    format, received = load_profile("mobile"), io.BytesIO()
    with (
        atomic_open(settings.picture) as picture,
        tempfile.TemporaryDirectory(prefix="otfs-demo-") as folder,
    ):
        recording = Path(folder, "air.cf32")
        sent = _transmit(format, data, settings, recording)
        report = receive(recording, received)
        draw(picture, format, settings.mcs, *_first_frames(format, recording))
    bit_rate = describe(format, settings.mcs)["bit_rate"]
    air_s = report.input["samples"] / format.sample_rate
    return DemoReport(report, received.getvalue() == data, sent, bit_rate, air_s)


def _transmit(format: frame_format, data: bytes, settings: DemoSettings, recording: Path) -> int:
    """Record what reaches the receiver. Returns the count of packets."""
    air = channel(
        format.sample_rate,
        profile="EVA",
        doppler_hz=settings.doppler_hz,
        snr_db=settings.snr_db,
        samples_per_symbol=format.samples_per_symbol,
        carrier_offset_hz=CARRIER_OFFSET_HZ,
        clock_offset_ppm=CLOCK_OFFSET_PPM,
        seed=settings.seed,
    )
    graph, sender = gr.top_block("gr_otfs demo"), transmitter(format, settings.mcs, flush=False)
    with ByteReader(io.BytesIO(data)) as reader, open(recording, "wb") as file:
        source, sink = byte_source(reader), sample_sink(file, CF32, 1, Converter())
        graph.connect(source, sender, air, sink)
        run_graph(graph, [source, sink])
    return sender.packets()


def _first_frames(format: frame_format, recording: Path) -> tuple[Csi | None, np.ndarray]:
    """A channel estimate, and equalized symbols."""
    length = PICTURE_FRAMES * format.frame_length * format.samples_per_symbol
    source = blocks.vector_source_c(np.fromfile(recording, np.complex64, length))
    graph, block = gr.top_block(), receiver(format)
    symbols, estimates = blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(source, block)
    graph.connect((block, 1), symbols)
    graph.msg_connect(block, "csi", estimates, "store")
    run_graph(graph)
    count = estimates.num_messages()
    csi = Csi.from_message(estimates.get_message(count - 1)) if count else None
    return csi, np.array(symbols.data(), complex)
