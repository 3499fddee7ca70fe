# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `rx` takes its samples, and how it reads them: its options over the input's metadata."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from .. import radios
from ..io import files
from ..io.recording import Recording
from ..io.resample import Converter, Mute
from . import labels, options
from .diagnosis import Survey, diagnose
from .options import MAX_ANTENNAS
from .reception import Playback, Reception
from .session import counted


class Input:
    """A file, a pipe, a ZeroMQ socket or a radio. Only a radio has no `recording`."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.radio = options.radio_of(args, args.input)
        self.recording = recording = self._find(args)
        self.format = format = labels.format_for(recording, args.profile)
        self.antennas = args.rx_antennas or format.tx_antennas
        self.offset_hz, self._swap_iq = 0.0, args.swap_iq
        self._playback: Playback | None = None
        self._misfit: list[str] = []
        if not recording:
            return
        if recording.channels:
            self.antennas = args.rx_antennas or min(recording.channels, MAX_ANTENNAS)
        recording.channels = recording.channels or self.antennas
        if self.antennas > recording.channels:
            have = counted(recording.channels, "channel")
            raise ValueError(f"--rx-antennas is {self.antennas}, and {recording.name} has {have}")
        rate = recording.sample_rate = (
            args.sample_rate or recording.sample_rate or format.sample_rate
        )
        self.offset_hz = labels.offset_for(recording, args.offset)
        try:
            self._converter = options.converter(format, rate, self.offset_hz, False, args.swap_iq)
        except ValueError as error:
            if args.sample_rate or args.offset:
                raise
            # No mistake of the user's, and the recording may hold a narrower profile.
            self._converter, self._misfit = Converter(Mute()), [str(error)]

    def _find(self, args: argparse.Namespace) -> Recording | None:
        if self.radio is None:
            if args.input == "-" and sys.stdin.isatty():
                raise ValueError("stdin is a terminal; pipe samples into it, or name a file")
            return files.find_recording(args.input, args.format)
        if args.annotate:
            raise ValueError("--annotate needs a file; use --record, and annotate that afterwards")
        if not radios.is_address(self.radio.name):
            return None
        from ..radios import zeromq

        return zeromq.recording(self.radio.name, files.datatype_of("", args.format))

    def open(self, stack: ExitStack, reception: Reception) -> None:
        """Make `source`, and feed the reception from it."""
        self.survey = Survey(self.format, lambda: not reception.tally.packets)
        # Ctrl-C is how a stream ends, and what came is kept. It abandons a file.
        self.wind_down: Callable[[], None] | None = None
        if self.recording:
            playback = Playback(self.recording, self.antennas, self._converter, self.survey.add)
            self._playback, self.source = stack.enter_context(playback), playback.block
            if playback.reader.is_pipe:
                self.wind_down = playback.block.end
        else:
            assert self.radio
            self.source = radios.source(self.radio, self.format, self.antennas)
            self.wind_down = reception.graph.stop
            reception.connect(self.source, self.survey.sink(self.antennas))
        reception.connect(self.source, reception.receiver)

    def describe(self) -> dict[str, Any]:
        """For the report, once the input has ended."""
        if not (self.recording and self._playback):
            return {"name": self.radio and self.radio.name, "sample_rate": self.format.sample_rate}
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
        lines = diagnose(self.survey, self.format, self.recording, self.offset_hz, self._swap_iq)
        return self._misfit + lines
