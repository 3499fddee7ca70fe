# SPDX-License-Identifier: GPL-3.0-or-later
"""Which frames arrived, as each end knows it.

A sequence number is used once, and lost data goes again under a new one. A radio keeps frames in
order, so a gap is a loss, and a frame that comes late is refused.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from .header import MAX_MISSING_BITS, Ack
from .segmenter import Span

# A frame this many numbers old counts as lost. The receiver remembers its gaps for twice as long.
FRAME_WINDOW = 1024


class Heard:
    """The receiver's record."""

    def __init__(self) -> None:
        self.newest = 0  # frames count from 1
        self._missing = 0  # bit i is frame `newest - i`, while the peer may not know of its loss

    def add(self, sequence: int) -> int:
        """Note a frame that is newer than any before. Returns how many were skipped."""
        step, self.newest = sequence - self.newest, sequence
        self._missing = self._missing << step | (1 << step) - 2
        self.forget(sequence - 2 * FRAME_WINDOW)
        return step - 1

    def forget(self, sequence: int) -> None:
        """The peer knows the fate of every frame up to this one."""
        if self._missing:
            self._missing &= (1 << self.newest - sequence) - 1

    def ack(self) -> Ack:
        """With too long a list of gaps, the oldest go first."""
        excess = max(self._missing.bit_length() - MAX_MISSING_BITS, 0)
        return Ack(self.newest - excess, self._missing >> excess)


class Sent(NamedTuple):
    sequence: int
    time_s: float
    wants_ack: bool
    spans: list[Span]
    floor: int
    acknowledged: int  # the `newest` of the acknowledgement that it carried
    margin_db: float | None  # these two are the rate control's
    snr_swing_db: float


class InFlight:
    """The sender's record."""

    def __init__(self) -> None:
        self.newest = 0
        self._frames: deque[Sent] = deque()
        self._asked_s: deque[float] = deque()  # the times of those that want an acknowledgement

    def add(self, frame: Sent) -> None:
        self.newest = frame.sequence
        self._frames.append(frame)
        if frame.wants_ack:
            self._asked_s.append(frame.time_s)

    def waiting_since_s(self) -> float | None:
        return self._asked_s[0] if self._asked_s else None

    def resolve(self, ack: Ack) -> Iterator[tuple[Sent, bool]]:
        """Each frame of which this is the first news, and whether it arrived."""
        while self._frames and self._frames[0].sequence <= ack.newest:
            frame = self._pop()
            yield frame, not ack.missing >> (ack.newest - frame.sequence) & 1

    def overdue(self) -> Sent | None:
        """The oldest frame, if it has to make room in the window."""
        return self._pop() if len(self._frames) >= FRAME_WINDOW else None

    def _pop(self) -> Sent:
        frame = self._frames.popleft()
        if frame.wants_ack:
            self._asked_s.popleft()
        return frame
