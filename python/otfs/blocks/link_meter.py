# SPDX-License-Identifier: GPL-3.0-or-later
"""The link panel's arithmetic."""

import math
from collections import Counter, deque

from .mailbox import Mail

MEANS = (
    "snr_db",
    "level_db",
    "carrier_offset_hz",
    "doppler_spread_hz",
    "delay_spread_s",
    "clip_db",
    "passes",
    "load",
)
COUNTS = ("packets", "lost_packets", "wrong_packets")
KEYS = [*MEANS, *COUNTS, "crc_ok", "dropped_frames", "sequence"]


class LinkMeter:
    """Means and rates over the last `window_s` seconds, and counts since the start."""

    def __init__(self, window_s: float, now_s: float) -> None:
        self.window_s = window_s
        self._now_s = now_s
        self._steps: deque[tuple[float, dict[str, float]]] = deque()  # each with its start
        self._totals = dict.fromkeys((*COUNTS, "dropped_frames"), 0.0)
        self._sequence = math.inf
        self._has_counter = False

    def update(self, now_s: float, stats: Mail, pdus: Mail, errors: Mail) -> dict[str, float]:
        """Take in what came since the last call. A reading that nothing supports is left out."""
        step: dict[str, float] = {"frames": stats.messages, "bytes": pdus.payload_bytes}
        for key in stats.numbers.keys() & {*MEANS, "crc_ok"}:
            step[key], step[f"{key} count"] = stats.numbers[key].total, stats.numbers[key].length
        if "dropped_frames" in stats.numbers:
            self._totals["dropped_frames"] = stats.numbers["dropped_frames"].last
        step |= self._count_packets(pdus, errors)
        self._steps.append((self._now_s, step))
        self._now_s = now_s
        while len(self._steps) > 1 and self._steps[1][0] <= now_s - self.window_s:
            self._steps.popleft()
        return self._readings() | self._totals

    def _count_packets(self, pdus: Mail, errors: Mail) -> dict[str, float]:
        """Each count's growth: an error counter's if there is one, or else by sequence numbers."""
        before = self._totals.copy()
        if errors.numbers.keys() >= set(COUNTS):
            self._has_counter = True
            self._totals |= {key: errors.numbers[key].last for key in COUNTS}
        elif not self._has_counter:
            self._totals["packets"] += pdus.messages
            if sequence := pdus.numbers.get("sequence"):
                # A transmitter that restarts counts from 0 again.
                previous = min(self._sequence, sequence.first - 1)
                self._totals["lost_packets"] += max(sequence.last - previous - sequence.length, 0)
                self._sequence = sequence.last
        return {key: max(self._totals[key] - before[key], 0) for key in COUNTS}

    def _readings(self) -> dict[str, float]:
        sums: Counter = Counter()
        for _, step in self._steps:
            sums.update(step)
        span_s = max(self._now_s - self._steps[0][0], 1e-3)
        readings = {key: sums[key] / sums[f"{key} count"] for key in MEANS if key in sums}
        readings["frame_rate"] = sums["frames"] / span_s
        readings["payload_bit_rate"] = 8 * sums["bytes"] / span_s
        # A stray frame in which noise looks like clipping is not worth showing.
        if 2 * sums["clip_db count"] < sums["frames"]:
            readings.pop("clip_db", None)
        bad = sums["lost_packets"] + sums["wrong_packets"]
        if sums["packets"] + bad:
            readings["packet_error_rate"] = bad / (sums["packets"] + bad)
        elif sums["crc_ok count"] and not sums["crc_ok"]:
            readings["packet_error_rate"] = 1  # a gap in the numbers shows only when it ends
        return readings
