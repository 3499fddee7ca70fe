# SPDX-License-Identifier: GPL-3.0-or-later
"""The account of a reception, in bounded memory: what came, how well, and what is missing."""

from typing import Any

import numpy as np

from .. import _core
from ..blocks.receiver import receiver
from ..io.text import counted

SHOWN_RANGES = 20
PACKET_KEYS = ("sequence", "frame_index", "payload_bytes", "time_s", "snr_db")
MEASURES = (
    "snr_db",
    "level_db",
    "carrier_offset_hz",
    "doppler_spread_hz",
    "delay_spread_s",
    "passes",
    "clip_db",
    "load",
)
FRAME_KEYS = ("frame_index", "time_s", "mcs", "crc_ok", *MEASURES)


class Tally:
    """Packets are numbered from 0 by each transmitter."""

    def __init__(self, block: receiver) -> None:
        self._block = block
        self.packets = self.bytes = self.frames = 0
        self.latest: dict[str, float] = {}  # the MEASURES of the last frame
        self.input_level_db: float | None = None  # known until the first packet comes
        self._next_sequence = 0
        self._last_frame = self._last_delivering_frame = -1
        self._sums, self._counts = np.zeros((2, len(MEASURES)))
        self._frames_by_mcs = np.zeros(_core.mcs.count, int)

    def add_frames(self, frames: dict[str, np.ndarray]) -> None:
        """Take the columns FRAME_KEYS of some `stats` messages."""
        if not len(frames["mcs"]):
            return
        values = np.array([frames[key] for key in MEASURES])
        known = np.isfinite(values)
        self._sums += np.sum(values, axis=1, where=known)
        self._counts += known.sum(axis=1)
        np.add.at(self._frames_by_mcs, frames["mcs"].astype(int), 1)
        self.frames += values.shape[1]
        self._last_frame = int(frames["frame_index"][-1])
        self.latest = dict(zip(MEASURES, values[:, -1].tolist(), strict=True))

    def add_packets(self, packets: np.ndarray, size: int) -> None:
        """Take rows of PACKET_KEYS, for packets of `size` bytes in all."""
        if not len(packets):
            return
        self.packets += len(packets)
        self.bytes += size
        self._next_sequence = int(packets[-1, 0]) + 1
        self._last_delivering_frame = int(packets[-1, 1])

    missing_packets = property(lambda self: self._block.missing_packets())
    missing = property(lambda self: self._block.missing_ranges())  # each run's first and last
    failed_frames = property(lambda self: self._block.failed_frames())
    dropped_frames = property(lambda self: self._block.dropped_frames())

    @property
    def trailing_frames(self) -> int:
        """Frames behind the last packet. No later sequence number says what they carried."""
        return max(self._last_frame - self._last_delivering_frame, 0)

    def mean(self, key: str) -> float | None:
        """Over the frames that have the key."""
        index = MEASURES.index(key)
        return float(self._sums[index] / self._counts[index]) if self._counts[index] else None

    def losses(self) -> list[str]:
        """A line for each kind of loss that is known."""
        lines = []
        if self.missing:
            runs = [str(a) if a == b else f"{a}-{b}" for a, b in self.missing[:SHOWN_RANGES]]
            more = ", and more: see --report" if len(self.missing) > SHOWN_RANGES else ""
            count = counted(self.missing_packets, "packet")
            lines.append(f"missing {count}: {', '.join(runs)}{more}")
        if self.trailing_frames and self.packets:
            count = counted(self.trailing_frames, "frame")
            lines.append(
                f"missing packets from {self._next_sequence} on: the last {count} gave none"
            )
        if self.frames and not self.packets:
            lines.append(
                f"{counted(self.frames, 'frame')} gave no whole packet: the signal is too weak "
                "or distorted for its MCS, is cut short, or is misread"
            )
        return lines

    def as_dict(self) -> dict[str, Any]:
        by_mcs = {_core.mcs(i).name: n for i, n in enumerate(self._frames_by_mcs.tolist()) if n}
        keys: tuple[str, ...] = ("packets", "bytes", "missing_packets", "missing")
        keys += ("frames", "failed_frames", "dropped_frames", "trailing_frames")
        means = {key: self.mean(key) for key in MEASURES}
        return {key: getattr(self, key) for key in keys} | {"frames_by_mcs": by_mcs} | means
