# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the MCS.

The peer reports its SNR, and a frame's margin is that SNR less its MCS's threshold. It arrives with
probability

    (1 - erased) / (1 + exp((offset - margin) / width))

The three unknowns are learnt from the acknowledgements, by Bayes' rule on a grid. `offset` is what
this channel and these radios cost, `width` is the fading that the reports miss, and `erased` is
loss that no MCS would avoid. The MCS with the most expected bytes is sent. Old evidence fades, so a
higher MCS that has failed gets another try now and then.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from .header import MIN_FRAME_BYTES

# The reported SNR in dB at which half of the frames arrive over EVA. A decibel's error is learnt
# away, and `tools/measure_link_rates.py` prints today's values. Each MCS that is left out gains
# little or nothing over its neighbours here.
THRESHOLDS_DB = {
    "bpsk-1/3": -3.6,
    "bpsk-1/2": -1.4,
    "qpsk-1/3": -0.6,
    "qpsk-1/2": 1.6,
    "qpsk-2/3": 3.6,
    "qpsk-3/4": 4.7,
    "16qam-1/2": 7.5,
    "16qam-2/3": 10.2,
    "16qam-3/4": 11.9,
    "16qam-5/6": 13.0,
    "64qam-2/3": 16.1,
    "64qam-3/4": 17.5,
    "64qam-5/6": 19.1,
    "64qam-uncoded": 26.7,
}
STEP_DB, WIDEST_MARGIN_DB = 0.25, 30
MEMORY_FRAMES = 400  # enough to tell 5% loss from 10%
REFIT_FRAMES = 8
MEAN_SNR_S = 0.25  # longer than the fades that the reports come too late for
PROBE_EVERY = 16  # frames
USUAL_OVERHEAD_BYTES = 16  # the header, and that of one piece


class Rate(NamedTuple):
    mcs: str
    payload_bytes: int
    threshold_db: float


class _Grid(NamedTuple):
    log_prior: np.ndarray  # [hypothesis]
    erased: np.ndarray  # [hypothesis]
    arrival: np.ndarray  # [margin, hypothesis]
    log_likelihood: np.ndarray  # [arrived, margin, hypothesis]


@cache
def _grid() -> _Grid:
    offsets_db = [*np.arange(-4, 4, 0.5), *range(4, 12), *range(12, 30, 2)]
    axes = np.meshgrid(offsets_db, [0.3, 0.6, 1.1, 2], [0.002, 0.03, 0.12, 0.3])
    offset_db, width_db, erased = (axis.ravel() for axis in axes)
    margin_db = np.arange(-WIDEST_MARGIN_DB, WIDEST_MARGIN_DB + STEP_DB, STEP_DB)[:, None]
    # Never quite impossible, so that one lucky frame does not wipe out a hypothesis.
    arrival = np.maximum((1 - erased) / (1 + np.exp((offset_db - margin_db) / width_db)), 0.002)
    log_prior = -abs(offset_db) / 1.5 - 5 * erased
    return _Grid(log_prior, erased, arrival, np.log([1 - arrival, arrival]))


def _row(margin_db: float) -> int:
    return round(min(max(margin_db + WIDEST_MARGIN_DB, 0), 2 * WIDEST_MARGIN_DB) / STEP_DB)


def ladder(payload_bytes: Mapping[str, int]) -> list[Rate]:
    """The rates to choose from, slowest first, given a frame's payload at each MCS allowed."""
    rates = [
        Rate(mcs, size, THRESHOLDS_DB.get(mcs, 0))
        for mcs, size in payload_bytes.items()
        if size >= MIN_FRAME_BYTES
    ]
    if not rates:
        raise ValueError(
            f"a frame holds {max(payload_bytes.values(), default=0)} bytes, and the link layer "
            f"needs {MIN_FRAME_BYTES}; use a profile with a larger frame, or a higher MCS"
        )
    return sorted(rates, key=lambda rate: rate.payload_bytes)


class RateControl:
    def __init__(self, rates: list[Rate]) -> None:
        self.rates = rates
        self._sizes = [rate.payload_bytes for rate in rates]
        self._grid = _grid()
        self._evidence = np.zeros_like(self._grid.log_prior)
        self._unfitted = self._choices = 0
        self.mean_snr_db: float | None = None
        self.swing_db = 0.0  # the newest report, less the mean
        self._reported_s = -math.inf
        # Moments of the swing when a frame was sent, and of the swing that the frame then met.
        self._swing_power, self._swing_product = 1.0, 0.5
        self._snr_db: float | None = None  # expected for the next frame
        self._best: int | None = None
        self._fit()

    def add_report(self, snr_db: float, now_s: float, swing_then_db: float | None) -> None:
        """`swing_then_db` is `swing_db` as it was when the frame that was measured went out."""
        mean_db = snr_db if self.mean_snr_db is None else self.mean_snr_db
        if swing_then_db is not None:
            self._swing_power += (swing_then_db**2 - self._swing_power) / 50
            self._swing_product += (swing_then_db * (snr_db - mean_db) - self._swing_product) / 50
        mean_db += (snr_db - mean_db) * -math.expm1((self._reported_s - now_s) / MEAN_SNR_S)
        self.mean_snr_db, self.swing_db, self._reported_s = mean_db, snr_db - mean_db, now_s
        # A slow fade is followed, and a fast one averaged: a regression finds which this is.
        persistence = min(max(self._swing_product / (self._swing_power + 0.01), 0), 1)
        self._snr_db, self._best = mean_db + persistence * self.swing_db, None

    def add_outcome(self, margin_db: float, arrived: bool) -> None:
        self._evidence += self._grid.log_likelihood[int(arrived), _row(margin_db)]
        self._unfitted += 1
        if self._unfitted >= REFIT_FRAMES:
            self._fit()

    def best(self) -> Rate:
        """The rate for a full frame."""
        return self.rates[self._best_index()]

    def choose(self, needed_bytes: int, caution: int) -> Rate:
        """The rate for the next frame: `caution` steps under the best, or less if that will do."""
        self._choices += 1
        # Only a lower MCS can show whether such losses really are the same at every MCS.
        if self._erased > 0.15 and self._choices % PROBE_EVERY == 0:
            caution += 3
        index = min(self._best_index() - caution, bisect_left(self._sizes, needed_bytes))
        return self.rates[max(index, 0)]

    def margin_db(self, rate: Rate) -> float | None:
        return None if self._snr_db is None else self._snr_db - rate.threshold_db

    def _fit(self) -> None:
        self._evidence *= 1 - self._unfitted / MEMORY_FRAMES
        log_posterior = self._evidence + self._grid.log_prior
        # The floor keeps clear of denormal numbers, which are slow.
        weights = np.exp(np.maximum(log_posterior - log_posterior.max(), -50))
        self._weights = weights / weights.sum()
        self._erased = float(self._weights @ self._grid.erased)
        self._arrival: dict[int, float] = {}  # by row, filled as needed
        self._unfitted, self._best = 0, None

    def _best_index(self) -> int:
        if self._best is None:
            self._best, most_bytes = 0, 0.0
            for index in reversed(range(len(self.rates) if self._snr_db is not None else 0)):
                if self._sizes[index] < most_bytes:
                    break
                expected_bytes = self._expected_bytes(self.rates[index])
                if expected_bytes > most_bytes:
                    self._best, most_bytes = index, expected_bytes
        return self._best

    def _expected_bytes(self, rate: Rate) -> float:
        assert self._snr_db is not None
        row = _row(self._snr_db - rate.threshold_db)
        if row not in self._arrival:
            self._arrival[row] = float(self._grid.arrival[row] @ self._weights)
        arrival = self._arrival[row]
        if arrival < 0.2:  # a piece would run out of tries
            return 0
        # A loss also costs delay, so of two rates that carry alike the safer one wins.
        return (rate.payload_bytes - USUAL_OVERHEAD_BYTES) * arrival**1.2
