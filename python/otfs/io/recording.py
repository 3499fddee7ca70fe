# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's description, whatever its container, and a reader of its samples."""

import fcntl
import select
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from .datatypes import Datatype
from .rescaler import Rescaler

POLL_S = 0.05
MAX_CHANNELS = 64
SINGLE_RANGE = (1e-30, 1e30)  # what a 32-bit float holds, with room for peaks and weak samples

_Reader = TypeVar("_Reader", bound="ByteReader")


@dataclass
class Recording:
    """Where the samples are and how they are stored. Channels interleave sample by sample."""

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    datatype: Datatype
    channels: int | None = None  # None where the file does not say
    sample_rate: float | None = None
    # The first byte and the length of each run of samples; None runs to the end.
    segments: list[tuple[int, int | None]] = field(default_factory=lambda: [(0, None)])
    metadata: dict[str, Any] = field(default_factory=dict)  # SigMF's, as read
    path: Path | None = None  # of the samples, if they have a file to themselves
    meta_path: Path | None = None
    # The first sample and the centre frequency in Hz, if that is known, of each tuning.
    tunings: list[tuple[int, float | None]] = field(default_factory=lambda: [(0, None)])

    def add_tuning(self, sample: int, hertz: float | None) -> None:
        """Note a capture. What cannot be a frequency counts as unknown."""
        hertz = hertz if hertz is not None and abs(hertz) <= 1e12 else None
        if sample <= self.tunings[-1][0]:
            self.tunings[-1] = (self.tunings[-1][0], hertz)
        elif hertz != self.tunings[-1][1]:
            self.tunings.append((sample, hertz))


def widen_pipe(file: IO[bytes]) -> None:
    """A pipe holds 64 kB by default, which would wake both ends for every frame or two."""
    with suppress(OSError, AttributeError):
        fcntl.fcntl(file.fileno(), fcntl.F_SETPIPE_SZ, 1 << 20)


class ByteReader:
    """Reads the segments of a file, or a pipe, without ever blocking for long."""

    def __init__(
        self,
        opened: AbstractContextManager[IO[bytes]],
        segments: list[tuple[int, int | None]] | None = None,
    ) -> None:
        self._stack = ExitStack()
        self._file: Any = self._stack.enter_context(opened)
        self._segments: list[tuple[int, int | None]] = (segments or [(0, None)])[::-1]
        self._left: int | None = 0
        self.is_pipe = not self._file.seekable()
        self.missing_bytes = 0  # that the segments promised and the file lacks
        if self.is_pipe:
            widen_pipe(self._file)

    def __enter__(self: _Reader) -> _Reader:
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def ready(self, wait_s: float = POLL_S) -> bool:
        """Whether a read would return at once, after waiting for that up to `wait_s`."""
        if not self.is_pipe:
            return True
        if hasattr(self._file, "ready"):
            return self._file.ready(wait_s)
        return bool(select.select([self._file], [], [], wait_s)[0])

    def read_into(self, buffer: np.ndarray) -> int | None:
        """The count of bytes read: 0 if a pipe has none just now, and None at the end."""
        while self._left == 0:
            if not self._segments:
                return None
            first, self._left = self._segments.pop()
            if first:
                self._file.seek(first)
        if not self.ready():
            return 0
        count = self._file.readinto(buffer[: self._left].data)
        if count == 0:
            self.missing_bytes += (self._left or 0) + sum(n or 0 for _, n in self._segments)
            self._segments, self._left = [], 0
            return None
        if self._left is not None:
            self._left -= count or 0
        return count or 0


class SampleReader(ByteReader):
    """Reads a recording as complex64 [sample, channel], a chunk at a time."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording.open(), recording.segments)
        self.datatype, self.channels = recording.datatype, recording.channels or 1
        self.samples = 0
        self._narrower = Rescaler(*SINGLE_RANGE)
        self.raw = np.zeros(0, np.uint8)  # the bytes of the last chunk
        self._buffer = self._partial = self.raw

    @property
    def truncated(self) -> bool:
        """After the end: whether the file stopped short, or inside a sample."""
        return bool(self.missing_bytes or len(self._partial))

    def read(self, count: int) -> np.ndarray | None:
        """Up to `count` samples, valid until the next call; None at the end."""
        stride = self.datatype.size * self.channels
        if len(self._buffer) < count * stride:
            self._buffer = np.empty(count * stride, np.uint8)
        buffer = self._buffer[: count * stride]
        held = len(self._partial)
        buffer[:held] = self._partial
        got = self.read_into(buffer[held:])
        if got is None:
            return None
        whole = (held + got) // stride * stride
        self.raw, self._partial = buffer[:whole], buffer[whole : held + got].copy()
        self.samples += whole // stride
        if self.datatype.bits == 64:
            doubles = self.raw.view(">c16" if self.datatype.big_endian else "<c16")
            doubles = doubles.astype(complex, copy=False).reshape(-1, self.channels)
            return self._narrower.process(doubles)
        return self.datatype.decode(self.raw).reshape(-1, self.channels)
