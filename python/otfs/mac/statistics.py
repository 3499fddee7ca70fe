# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station counts, and the dictionary that it shows. docs/network.md explains each key."""

from collections import Counter, deque
from typing import Any

from .header import MCS_NAMES, Report

VERSION = 1
WINDOW_S = 1.0  # of rates and means
DROP_REASONS = (
    "codel",
    "queue_full",
    "too_old",
    "too_many_tries",
    "link_lost",
    "bad_packet",
    "interface",
)
DISCARD_REASONS = (
    "foreign",
    "echo",
    "replayed",
    "malformed",
    "inconsistent",
    "other_version",
    "duplicate",
    "incomplete",
    "overrun",
    "interface",
)


class Direction:
    """The totals of one direction, and its newest readings."""

    def __init__(self) -> None:
        self.packets = self.bytes = self.frames = self.lost_frames = 0
        self.resent_frames = self.dropped_packets = 0
        self.snr_db: float | None = None
        self.mcs: str | None = None
        self.queue_delay_s = 0.0
        self._history: deque[tuple[float, int]] = deque()  # times, and `bytes` then

    def as_dict(self, now_s: float, up: bool) -> dict[str, Any]:
        history = self._history
        if not history or now_s - history[-1][0] >= WINDOW_S / 20:
            history.append((now_s, self.bytes))
        while len(history) > 1 and history[1][0] <= now_s - 0.95 * WINDOW_S:
            history.popleft()
        then_s, bytes_then = history[0]
        return {
            "snr_db": round(self.snr_db, 1) if up and self.snr_db is not None else None,
            "mcs": self.mcs if up else None,
            "goodput_bit_rate": round(8 * (self.bytes - bytes_then) / max(now_s - then_s, 1e-3)),
            "queue_delay_s": round(self.queue_delay_s, 4),
            "packets": self.packets,
            "bytes": self.bytes,
            "frames": self.frames,
            "lost_frames": self.lost_frames,
            "resent_frames": self.resent_frames,
            "dropped_packets": self.dropped_packets,
        }


class Statistics:
    def __init__(self) -> None:
        self.tx, self.rx = Direction(), Direction()
        self.sessions = 0
        self.drops: Counter[str] = Counter()  # of packets that were to be sent
        self.discards: Counter[str] = Counter()  # of what came over the air
        self._report: Report | None = None

    def drop(self, reason: str, packets: int = 1) -> None:
        self.drops[reason] += packets
        self.tx.dropped_packets += packets

    def discard(self, reason: str, count: int = 1) -> None:
        self.discards[reason] += count

    def begin_session(self) -> None:
        self.sessions += 1
        self._report = None

    def report(self, mcs: str) -> Report:
        self.tx.mcs = mcs
        return Report(
            self.tx.resent_frames & 0xFFFF,
            self.tx.dropped_packets & 0xFFFF,
            min(round(1e3 * self.tx.queue_delay_s), 0xFFFF),
            MCS_NAMES.index(mcs),
        )

    def hear_report(self, report: Report) -> None:
        """The peer's counts are followed from its first report in a session."""
        before, self._report = self._report or report, report
        self.rx.resent_frames += (report.resent_frames - before.resent_frames) & 0xFFFF
        self.rx.dropped_packets += (report.dropped_packets - before.dropped_packets) & 0xFFFF
        self.rx.queue_delay_s = report.queue_delay_ms / 1e3
        self.rx.mcs = MCS_NAMES[report.mcs_index] if report.mcs_index < len(MCS_NAMES) else None

    def as_dict(self, now_s: float, state: str) -> dict[str, Any]:
        return {
            "version": VERSION,
            "state": state,
            "sessions": self.sessions,
            "tx": self.tx.as_dict(now_s, state == "up"),
            "rx": self.rx.as_dict(now_s, state == "up"),
            "drops": {reason: self.drops[reason] for reason in DROP_REASONS},
            "discards": {reason: self.discards[reason] for reason in DISCARD_REASONS},
        }
