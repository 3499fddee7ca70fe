# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in, packets out: from a file or a radio to a file or a program, with a report."""

import io
import json
import logging
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from typing import IO, Any

import numpy as np

from ..interference_report import describe, explain
from ..io import files
from ..otfs_python import WAVEFORM_VERSION
from . import labels
from .annotator import Annotator
from .reception import Reception
from .settings import FileName, Place, ReceiveSettings
from .sources import Input
from .tally import Tally

REPORT_VERSION = 1

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Packet:
    data: bytes
    sequence: int  # each transmitter counts from 0
    time_s: float  # of its last frame, from the input's first sample
    snr_db: float


Output = Callable[[Packet], Any] | FileName | IO[bytes]


@dataclass(frozen=True)
class ReceiveReport:
    """What `rx --report` writes. A measure is the mean over the frames that have it, or None."""

    version: int
    status: int  # 0 if there are no problems, or else 1
    problems: list[str]  # what is missing; or, if no packet came, the likely cause
    waveform_version: int
    profile: str
    receiver: str
    rx_antennas: int
    input: dict[str, Any]
    packets: int
    bytes: int
    missing_packets: int
    missing: list[tuple[int, int]]  # the first and last sequence number of each run
    frames: int
    failed_frames: int
    dropped_frames: int
    trailing_frames: int
    frames_by_mcs: dict[str, int]
    snr_db: float | None
    level_db: float | None
    carrier_offset_hz: float | None
    doppler_spread_hz: float | None
    delay_spread_s: float | None
    passes: float | None
    clip_db: float | None
    load: float | None
    cpu_s: float
    interference: dict[str, Any]  # the keys of the receiver's report, for the whole run
    interferers: list[str]  # the same in words, a phrase for each signal that was cut
    cause_of_loss: str | None  # "interference", "unknown signal" or "weak signal"


def receive(
    source: Place,
    output: Output,
    settings: ReceiveSettings | None = None,
    progress: Callable[[Tally], None] | None = None,
    stop: threading.Event | None = None,
) -> ReceiveReport:
    """Decode a file of samples or a radio, and hand the packets to `output` in order.

    `output` is a function that takes each Packet, or a file's name or a binary file for the bytes.
    `progress` is called several times a second. `stop` ends the run as Ctrl-C does.
    Raises ValueError for a bad setting or file, and OSError for a file or radio that fails.
    """
    settings = settings or ReceiveSettings()
    origin = Input(source, settings)
    format, radio = origin.format, origin.radio
    name = output if isinstance(output, str | os.PathLike) else None
    files.check_distinct(origin.paths, [name, settings.report, settings.record])
    reception = Reception(format, origin.antennas, bool(radio), settings)
    tally = reception.tally

    def show(_: object) -> None:
        origin.check()
        tally.input_level_db = origin.survey.latest_db
        if progress:
            progress(tally)

    with ExitStack() as stack:
        watchers: list[Any] = [show]
        if settings.annotate and origin.recording:
            annotator = Annotator(origin, settings, tally)
            watchers.append(stack.enter_context(annotator).add)
        report_file = settings.report and stack.enter_context(files.open_output(settings.report))
        origin.open(stack, reception)
        if radio and settings.record:
            copy = labels.recorder(
                settings.record, format, origin.antennas, settings, radio.signal_hz
            )
            reception.connect(origin.source, stack.enter_context(copy))
        deliver = _delivery(output, bool(radio), stack)
        reception.run(deliver, watchers, origin.wind_down, settings.duration_s, stop)
        report = _report(settings, origin, reception)
        if report_file:
            report_file.write(json.dumps(asdict(report), indent=2).encode() + b"\n")
    return report


def _delivery(output: Output, live: bool, stack: ExitStack) -> Callable[[bytes, np.ndarray], Any]:
    if isinstance(output, str | os.PathLike):
        write = stack.enter_context(files.packet_writer(str(output), in_place=live))
        return lambda data, _: write(data)
    if not callable(output):
        return lambda data, _: output.write(data)

    def one_by_one(data: bytes, rows: np.ndarray) -> None:
        joined = io.BytesIO(data)
        for sequence, _, size, time_s, snr_db in rows.tolist():
            output(Packet(joined.read(int(size)), int(sequence), time_s, snr_db))

    return one_by_one


def _report(settings: ReceiveSettings, origin: Input, reception: Reception) -> ReceiveReport:
    tally, receiver = reception.tally, settings.receiver
    problems, interference = tally.losses(), tally.interference()
    if cause := (tally.cause() if problems or not tally.packets else None):
        problems.append(explain(cause, interference, tally.frames > 0))
    problems += [] if tally.packets else origin.diagnose()
    if tally.packets and (container := files.container_of(origin.survey.head)):
        advice = f"the input is {container}, read as bare samples: give it by its own file name"
        if problems:
            problems.append(advice)
        else:
            _log.warning(advice)
    if not tally.packets and not settings.excision:
        problems.append("if the band is shared, leave out --no-excision")
    return ReceiveReport(
        version=REPORT_VERSION,
        status=int(bool(problems)),
        problems=problems,
        waveform_version=WAVEFORM_VERSION,
        profile=origin.format.name,
        receiver=receiver if ".py" in receiver else receiver.lower(),
        rx_antennas=origin.antennas,
        input=origin.describe(),
        cpu_s=reception.cpu_s,
        interference=interference,
        interferers=describe(interference, tally.mean("level_db")),
        cause_of_loss=cause,
        **tally.as_dict(),
    )
