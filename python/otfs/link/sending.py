# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes in, samples out: otfs.transmitter between a reader and a file or a radio."""

import io
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from gnuradio import gr

from .. import radios
from ..blocks.file_ports import byte_source
from ..blocks.transmitter import transmitter
from ..io import files
from ..io.recording import ByteReader
from ..io.resample import converter
from ..profile import load_profile
from . import labels
from .flowgraph import run_graph
from .settings import FileName, Place, SendSettings, radio_at

# When the input has paused this long, what it has given is sent. Toward a pipe the wait is longer,
# so that a program that is merely busy does not change how its bytes are cut into packets.
RADIO_PAUSE_S, PIPE_PAUSE_S = 0.001, 0.1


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

    graph = gr.top_block("gr_otfs tx")
    with ExitStack() as stack:
        reader = stack.enter_context(ByteReader(in_memory or files.open_input(str(data))))
        pause_s = RADIO_PAUSE_S if radio else PIPE_PAUSE_S if _is_pipe(name) else None
        source = byte_source(reader, bool(pause_s) and not settings.packet_bytes, pause_s)
        graph.connect(source, sender)
        stream = recorder = None
        if radio:
            if settings.record:
                recorder = labels.recorder(
                    settings.record, format, antennas, settings, radio.signal_hz
                )
        else:
            stages = converter(format, rate, settings.offset_hz or 0, sending=True)
            recorder = labels.recorder(
                name, format, antennas, settings, settings.frequency_hz, stages
            )
        ports = [source, *([stack.enter_context(recorder)] if recorder else [])]
        for file in ports[1:]:
            for port in range(antennas):
                graph.connect((sender, port), (file, port))
        if radio:
            stream = stack.enter_context(radios.open_sink(radio, format))
            stream.connect(graph, sender)
            rate = stream.tuning.sample_rate

        def step() -> None:
            if stream:
                stream.check()
            if progress:
                progress(report())

        def fall_silent() -> None:
            assert stream
            stream.end()
            graph.stop()
            source.end()

        # A radio falls silent at once. A pipe has no other end than Ctrl-C, so its file is kept.
        wind_down = fall_silent if radio else source.end if reader.is_pipe else None
        run_graph(graph, ports, step, wind_down, settings.duration_s, stop=stop)
    return report()


def _is_pipe(name: str) -> bool:
    return Path(name).is_fifo() if name != "-" else not sys.stdout.seekable()
