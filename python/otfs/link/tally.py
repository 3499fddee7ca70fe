# SPDX-License-Identifier: GPL-3.0-or-later
"""The account of a reception, in bounded memory: what came, how well, and what is missing."""

from typing import Any

import numpy as np

from .. import _core
from ..blocks.receiver import receiver
from ..interference_report import Cause, cause_of_loss
from ..io.text import counted

SHOWN_RANGES = 20
TELLING_FRAMES = 3  # fewer may have failed because the input was cut, and show no cause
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
INTERFERENCE_KEYS = (
    "interference_db",
    "interference_offset_hz",
    "excised_share",
    "blanked_share",
    "level_db",
    "noise_floor_db",
    "over_floor_db",
)


class Tally:
    """Packets are numbered from 0 by each transmitter."""

    def __init__(self, block: receiver) -> None:
        self._block = block
        self.packets = self.bytes = self.frames = 0
        self.latest: dict[str, float] = {}  # the MEASURES of the last frame
        self.input_level_db: float | None = None  # known until the first packet comes
        self.latest_interference: dict[str, float] = {}  # of the last tenth of a second
        self.latest_cause: Cause | None = None  # of the losses in that time
        self._failed = np.zeros(3)  # the count of failed frames, and their SNRs' and levels' sums
        self._at_last_report = (self.frames, self._failed)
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
        failed = (frames["crc_ok"] == 0) & np.isfinite(frames["snr_db"])
        sums = [failed.sum(), frames["snr_db"][failed].sum(), frames["level_db"][failed].sum()]
        self._failed = self._failed + sums
        self.frames += values.shape[1]
        self._last_frame = int(frames["frame_index"][-1])
        self.latest = dict(zip(MEASURES, values[:, -1].tolist(), strict=True))

    def add_interference(self, reports: np.ndarray) -> None:
        """Take rows of INTERFERENCE_KEYS, behind the frames of the same time."""
        if not len(reports):
            return
        pairs = zip(INTERFERENCE_KEYS, reports[-1].tolist(), strict=True)
        self.latest_interference = {key: value for key, value in pairs if np.isfinite(value)}
        frames, failed = self._at_last_report
        self._at_last_report = (self.frames, self._failed)
        self.latest_cause = _cause(
            self.latest_interference, self.frames - frames, self._failed - failed
        )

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

    def interference(self) -> dict[str, Any]:
        """What was cut in the whole run."""
        return self._block.interference()

    def cause(self) -> Cause | None:
        """Why frames failed, or why none was found."""
        return _cause(self.interference(), self.frames, self._failed)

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


def _cause(report: dict[str, Any], frames: int, failed: np.ndarray) -> Cause | None:
    if not frames:
        return cause_of_loss(report)
    return cause_of_loss(report, *(failed[1:] / failed[0])) if failed[0] >= TELLING_FRAMES else None
