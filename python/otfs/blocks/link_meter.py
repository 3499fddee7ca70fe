# SPDX-License-Identifier: GPL-3.0-or-later
"""The link panel's arithmetic."""

import math
from collections import Counter, deque

from ..interference_report import Cause, cause_of_loss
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
# Keys that only a frame or a report with a cut has. The shares are 0 in the others.
CUT_SHARES = ("excised_share", "blanked_share")
CUT_PLACE = ("interference_offset_hz", "interference_bandwidth_hz")
FLOOR = ("noise_floor_db", "over_floor_db")
KEYS = [*MEANS, *COUNTS, "crc_ok", "dropped_frames", "sequence"]
KEYS += ["interference_db", *CUT_SHARES, *CUT_PLACE, *FLOOR]
NO_MAIL = Mail(0, 0, None, {})
TOLERABLE_ERROR_RATE = 0.01


class LinkMeter:
    """Means and rates over the last `window_s` seconds, and counts since the start."""

    def __init__(self, window_s: float, now_s: float) -> None:
        self.window_s = window_s
        self._now_s = now_s
        self._steps: deque[tuple[float, dict[str, float]]] = deque()  # each with its start
        self._totals = dict.fromkeys((*COUNTS, "dropped_frames"), 0.0)
        self._sequence = math.inf
        self._has_counter = self._has_reports = False
        self._place: dict[str, float] = {}

    def update(
        self, now_s: float, stats: Mail, pdus: Mail, errors: Mail, interference: Mail = NO_MAIL
    ) -> dict[str, float]:
        """Take in what came since the last call. A reading that nothing supports is left out."""
        step: dict[str, float] = {"frames": stats.messages, "bytes": pdus.payload_bytes}
        for key in stats.numbers.keys() & {*MEANS, "crc_ok"}:
            step[key], step[f"{key} count"] = stats.numbers[key].total, stats.numbers[key].length
        if "dropped_frames" in stats.numbers:
            self._totals["dropped_frames"] = stats.numbers["dropped_frames"].last
        step |= self._count_packets(pdus, errors)
        step |= self._sum_interference(stats, interference)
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

    def _sum_interference(self, stats: Mail, reports: Mail) -> dict[str, float]:
        """From the reports if any have come, since they need no frames; or else from the frames."""
        self._has_reports |= reports.messages > 0
        source = reports if self._has_reports else stats
        numbers = source.numbers
        step: dict[str, float] = {"stretches": source.messages}
        step |= {key: numbers[key].total for key in (*CUT_SHARES, *FLOOR) if key in numbers}
        if cut := numbers.get("interference_db"):
            step["cut_power"] = cut.length * 10 ** (cut.total / cut.length / 10)
        if self._has_reports and "level_db" in numbers:
            step["band_level_db"] = numbers["level_db"].total
        # The mean place of two signals that take turns would be that of neither.
        if numbers.keys() >= set(CUT_PLACE):
            self._place = {key: numbers[key].last for key in CUT_PLACE}
        return step

    def _interference(self, sums: Counter) -> dict[str, float]:
        keys = [key for key in (*CUT_SHARES, *FLOOR, "band_level_db") if key in sums]
        readings = {key: sums[key] / sums["stretches"] for key in keys}
        if sums["cut_power"]:
            readings["interference_db"] = 10 * math.log10(sums["cut_power"] / sums["stretches"])
            if readings.get("excised_share", 0) >= readings.get("blanked_share", 0):
                readings |= self._place
        return readings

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
        return readings | self._interference(sums)


def cause(readings: dict[str, float]) -> Cause | None:
    """Why the link is losing packets. None if it is not, or if the readings cannot tell."""
    if readings["payload_bit_rate"] and readings.get("packet_error_rate", 0) < TOLERABLE_ERROR_RATE:
        return None
    report = readings | {"level_db": readings.get("band_level_db", 0.0)}
    return cause_of_loss(report, readings.get("snr_db"), readings.get("level_db"))
