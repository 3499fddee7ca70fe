# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes in, samples out: otfs.transmitter between a reader and a file or a radio."""

import io
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from gnuradio import gr

from .. import radios
from ..blocks.file_ports import byte_source
from ..blocks.transmitter import transmitter
from ..io import files
from ..io.recording import ByteReader
from ..profile import load_profile
from . import labels
from .conversion import converter
from .flowgraph import run_graph
from .settings import FileName, Place, SendSettings, radio_at


@dataclass(frozen=True)
class SendReport:
    packets: int
    frames: int
    profile: str
    sample_rate: float


def send(
    data: bytes | bytearray | FileName,
    to: Place,
    settings: SendSettings | None = None,
    progress: Callable[[SendReport], None] | None = None,
    stop: threading.Event | None = None,
) -> SendReport:
    """Send bytes, or the file of that name, to a file of samples or a radio.

    `progress` is called several times a second. `stop` ends the run as Ctrl-C does.
    Raises ValueError for a bad setting, and OSError for a file or radio that fails.
    """
    settings = settings or SendSettings()
    radio = radio_at(to, settings)
    name = "" if radio else str(to)
    in_memory = io.BytesIO(data) if isinstance(data, bytes | bytearray) else None
    files.check_distinct([None if in_memory else data], [name, settings.record])
    if name == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; send stdout to a file or a pipe")
    format = load_profile(str(settings.profile or "mobile"))
    antennas, rate = format.tx_antennas, settings.sample_rate or format.sample_rate
    stages = converter(format, rate, settings.offset_hz or 0, sending=True)
    datatype = files.datatype_of(name, settings.sample_format)
    sender = transmitter(
        format,
        settings.mcs,
        settings.packet_bytes,
        settings.gap,
        settings.clip_db,
        flush=bool(radio),
    )

    def report() -> SendReport:
        return SendReport(sender.packets(), sender.frames(), format.name, rate)

    with ExitStack() as stack:
        reader = stack.enter_context(ByteReader(in_memory or files.open_input(str(data))))
        source = byte_source(reader, prompt=bool(radio) and not settings.packet_bytes)
        chains = []
        if radio and settings.record:
            copy = labels.recorder(settings.record, format, antennas, settings, radio.frequency_hz)
            chains.append([stack.enter_context(copy)])
        if radio:
            chains.append(stack.enter_context(radios.sink(radio, format, datatype, stages)))
        else:
            file = labels.recorder(name, format, antennas, settings, settings.frequency_hz, stages)
            chains.append([stack.enter_context(file)])
        graph = gr.top_block("gr_otfs tx")
        graph.connect(source, sender)
        for chain in chains:
            for port in range(antennas):
                graph.connect(*((block, port) for block in (sender, *chain)))

        def fall_silent() -> None:
            graph.stop()
            source.end()

        # A radio falls silent at once. A pipe has no other end than Ctrl-C, so its file is kept.
        wind_down = fall_silent if radio else source.end if reader.is_pipe else None
        blocks = [source, *(block for chain in chains for block in chain)]
        step = (lambda: progress(report())) if progress else None
        run_graph(graph, blocks, step, wind_down, settings.duration_s, stop=stop)
    return report()
