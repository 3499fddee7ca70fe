# SPDX-License-Identifier: GPL-3.0-or-later
"""Floats at any scale: a gain that keeps them within the range that the receiver takes."""

import math
from pathlib import Path

import numpy as np

LARGEST = 1e6  # the front end takes a larger value for a fault, and zeroes it
SMALLEST = 1e-9  # below this, products of powers leave the range of a float
OUTLIERS = 32  # so many values of a chunk may lie above its peak
MAX_CREST = 1e6  # a peak this far above the median is a fault, and no signal
MAX_EXPONENT = 1023  # of a double
PROBES, PROBE_VALUES = 32, 2048


class Rescaler:
    """A stage of a Converter. The gain is 1 until the samples leave the range that is given."""

    def __init__(self, smallest: float = SMALLEST, largest: float = LARGEST) -> None:
        self._smallest, self._largest = smallest, largest
        self._gain, self._last_top = 1.0, 0.0

    def process(self, samples: np.ndarray) -> np.ndarray:
        """Complex samples of either precision, as complex64."""
        if samples.size:
            self._adapt(np.ascontiguousarray(samples).view(samples.real.dtype).ravel())
        with np.errstate(all="ignore"):
            if self._gain != 1:
                samples = samples.astype(complex) * self._gain
            return samples.astype(np.complex64, copy=False)

    def _adapt(self, values: np.ndarray) -> None:
        top = float(np.fmax.reduce(abs(values)))
        # A step of gain costs the frame that it falls in, so it is taken early at a burst's start.
        limit = self._largest / 10 if top > 8 * self._last_top else self._largest
        self._last_top = top
        if not top > 0 or self._smallest < top * self._gain < limit:
            return
        sizes = np.sort(_sizes(values))
        if len(sizes) <= OUTLIERS:
            return
        peak, median = float(sizes[-OUTLIERS]), float(sizes[len(sizes) // 2])
        too_loud = peak * self._gain > limit and (self._gain > 1 or peak < MAX_CREST * median)
        if too_loud or peak * self._gain < self._smallest:
            usable = self._smallest < peak < self._largest / 10
            self._gain = 1.0 if usable else 2.0 ** min(-math.ceil(math.log2(peak)), MAX_EXPONENT)

    def flush(self) -> None:
        """A gain holds nothing back."""


def _sizes(values: np.ndarray) -> np.ndarray:
    return abs(values[np.isfinite(values) & (values != 0)])


def needs_no_gain(path: Path) -> bool:
    """Whether stretches from all over a cf32 file leave 70 dB of room for a burst between them."""
    step = max(path.stat().st_size // 4 // PROBES, PROBE_VALUES)
    medians = []
    with open(path, "rb") as file:
        for probe in range(PROBES):
            file.seek(4 * step * probe)
            data = file.read(4 * PROBE_VALUES)
            if len(sizes := _sizes(np.frombuffer(data, np.float32, len(data) // 4))):
                medians.append(np.median(sizes))
    return bool(medians and SMALLEST < max(medians) < 256)
