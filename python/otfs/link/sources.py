# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `receive` takes its samples, and how it reads them: its settings over the metadata."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any

import numpy as np
from gnuradio import blocks

from .. import radios
from ..blocks.file_ports import CHUNK, fill_by_chunks, sample_source
from ..io import files
from ..io.datatypes import CF32
from ..io.recording import Recording, SampleReader
from ..io.resample import Converter, Mute, converter
from ..io.rescaler import Rescaler, needs_no_gain
from ..io.text import counted
from . import labels
from .diagnosis import Survey, diagnose
from .reception import Reception
from .retuner import Retuner
from .settings import MAX_ANTENNAS, Place, ReceiveSettings, radio_at

# How long samples from ZeroMQ are gathered. Each batch wakes the receiver's threads with cold
# caches, so a stream of frames waits longer than a lone packet does.
QUIET_GATHER_S, BUSY_GATHER_S = 0.004, 0.04


class Input:
    """A file, a pipe, a ZeroMQ socket or a radio. Only hardware has no `recording`."""

    def __init__(self, place: Place, settings: ReceiveSettings) -> None:
        self.radio = radio_at(place, settings)
        self.recording = recording = self._find(str(place), settings)
        self.format = format = labels.format_for(recording, settings.profile)
        self.antennas = settings.rx_antennas or format.tx_antennas
        self.offset_hz, self.swap_iq = 0.0, settings.swap_iq
        self._playback: Playback | None = None
        self._stream: radios.Stream | None = None
        self._misfit: list[str] = []
        self.paths = [str(place), recording.path, recording.meta_path] if recording else []
        if not recording:
            return
        if recording.channels:
            self.antennas = settings.rx_antennas or min(recording.channels, MAX_ANTENNAS)
        recording.channels = recording.channels or self.antennas
        if self.antennas > recording.channels:
            have = counted(recording.channels, "channel")
            raise ValueError(f"--rx-antennas is {self.antennas}, and {recording.name} has {have}")
        rate = recording.sample_rate = (
            settings.sample_rate or recording.sample_rate or format.sample_rate
        )
        self.offset_hz = labels.offset_for(recording, settings.offset_hz)
        self.swap_iq = self.swap_iq or labels.is_swapped(recording)
        self.retuner = Retuner(recording, format, self.offset_hz, self.swap_iq)
        if self.radio:
            return
        try:
            self._converter = converter(format, rate, self.offset_hz, False, self.swap_iq)
            if self.retuner.needed:
                self._converter = Converter(self.retuner, *self._converter.stages)
        except ValueError as error:
            if settings.sample_rate or settings.offset_hz:
                raise
            # No mistake of the user's, and the recording may hold a narrower profile.
            self._converter, self._misfit = Converter(Mute()), [str(error)]

    def _find(self, name: str, settings: ReceiveSettings) -> Recording | None:
        if self.radio is None:
            if name == "-" and sys.stdin.isatty():
                raise ValueError("stdin is a terminal; pipe samples into it, or name a file")
            return files.find_recording(name, settings.sample_format)
        if settings.annotate:
            raise ValueError("--annotate needs a file; use --record, and annotate that afterwards")
        if not radios.is_address(self.radio.name):
            return None
        from ..radios import zeromq

        return zeromq.recording(self.radio.name, self.radio.datatype)

    def open(self, stack: ExitStack, reception: Reception) -> None:
        """Make `source`, and feed the reception from it."""
        self.survey = Survey(self.format, lambda: not reception.tally.packets)
        # Ctrl-C is how a stream ends, and what came is kept. It abandons a file.
        self.wind_down: Callable[[], None] | None = None
        if self.radio:
            self._open_radio(self.radio, stack, reception)
        elif self.recording:
            playback = Playback(self.recording, self.antennas, self._converter, self.survey.add)
            self._playback, self.source = stack.enter_context(playback), playback.block
            if playback.reader.is_pipe:
                self.wind_down = playback.block.end
        reception.connect(self.source, reception.receiver)

    def _open_radio(self, radio: radios.Settings, stack: ExitStack, reception: Reception) -> None:
        stream = stack.enter_context(radios.open_source(radio, self.format, self.antennas))
        self._stream, self.source = stream, stream.blocks[-1]
        if len(stream.blocks) > 1:
            reception.connect(*stream.blocks)
        self._reception = reception
        if self.recording:
            stream.device_block.take_copy(True)
        else:
            reception.connect(self.source, self.survey.sink(self.antennas))

        def wind_down() -> None:
            if not stream.end():
                reception.graph.stop()

        self.wind_down = wind_down

    def check(self) -> None:
        """Call this several times a second. Raises if a radio has gone away."""
        if not (self._stream and self.radio):
            return
        self._stream.check()
        if self.recording:
            socket = self._stream.device_block
            if not self.radio.buffer_s:
                socket.set_gather_s(BUSY_GATHER_S if self._reception.busy else QUIET_GATHER_S)
            # A socket's format and rate may be wrong, so the survey sees its bytes as they came.
            copy = np.frombuffer(socket.take_copy(self.survey.wanted()), np.uint8)
            step = CHUNK * self.antennas * self.radio.datatype.size
            for raw in np.split(copy, range(step, len(copy), step)):
                self.survey.add(raw, self.radio.datatype.decode(raw).reshape(-1, self.antennas))

    def describe(self) -> dict[str, Any]:
        """For the report, once the input has ended."""
        if self.radio and self._stream:
            facts = {"name": self.radio.name, "sample_rate": self._stream.tuning.sample_rate}
            counts = {"samples": self._stream.samples, "truncated": False}
            return facts | ({"format": self.radio.datatype.name} | counts if self.recording else {})
        assert self.recording and self._playback
        return {
            "name": self.recording.name,
            "sample_rate": self.recording.sample_rate,
            "format": self.recording.datatype.name,
            "samples": self._playback.samples,
            "truncated": self._playback.reader.truncated,
        }

    def diagnose(self) -> list[str]:
        """Why no packet came."""
        if self.recording and self._playback and not self._playback.watched:
            self.survey.read(self.recording)
        lines = diagnose(self.survey, self.format, self.recording, self.offset_hz, self.swap_iq)
        return self._misfit + lines


class Playback(AbstractContextManager["Playback"]):
    """A recording as the source `block`. Only if `watched` does `watch` see the samples."""

    def __init__(
        self,
        recording: Recording,
        antennas: int = 1,
        converter: Converter | None = None,
        watch: Callable[[np.ndarray, np.ndarray], None] | None = None,
    ) -> None:
        converter = converter or Converter()
        self.reader = SampleReader(recording)
        self._plain_samples = 0 if converter.stages else _plain_samples(recording)
        self.watched = not self._plain_samples
        if self._plain_samples:
            path = str(recording.path)
            self.block = blocks.file_source(CF32.size, path, False, 0, self._plain_samples)
            fill_by_chunks(self.block, 1)
        else:
            if recording.datatype.kind == "f":
                converter = Converter(Rescaler(), *converter.stages)
            self.block = sample_source(self.reader, antennas, converter, watch)

    @property
    def samples(self) -> int:
        """After the end: how many were read, on each channel."""
        return self._plain_samples or self.reader.samples

    def __exit__(self, *error: object) -> None:
        self.reader.__exit__(*error)


def _plain_samples(recording: Recording) -> int:
    """The length of a file that holds whole cf32 samples of one channel and nothing else; or 0."""
    if not recording.path or recording.datatype != CF32 or (recording.channels or 1) > 1:
        return 0
    size = recording.path.stat().st_size
    whole = recording.segments in ([(0, None)], [(0, size)]) and size % CF32.size == 0
    plain = whole and str(recording.path).isprintable() and needs_no_gain(recording.path)
    return size // CF32.size if plain else 0
