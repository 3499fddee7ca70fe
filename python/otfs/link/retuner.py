# SPDX-License-Identifier: GPL-3.0-or-later
"""Following a signal through a recording whose recorder was retuned between captures."""

from bisect import bisect_right
from itertools import pairwise

import numpy as np

from ..io.recording import Recording, SampleReader
from ..io.resample import Tuner
from ..otfs_python import frame_format

BINS = 512
CHUNK = 64 * BINS


class Retuner:
    """A stage of a Converter that moves the signal back to where it lay in the first capture.

    The transmitter may have stayed on its frequency, or have moved with the recorder. The metadata
    cannot say which, so each capture's signal is taken from the stronger of those two places.
    """

    def __init__(
        self, recording: Recording, format: frame_format, offset_hz: float, swap_iq: bool
    ) -> None:
        self._rate = recording.sample_rate or format.sample_rate
        self._sign = -1 if swap_iq else 1
        self._offset_hz = self._sign * offset_hz  # in the samples as they are stored
        self._starts, self._centres_hz = zip(*recording.tunings, strict=True)
        self._shifts_hz = [self._shift_hz(hertz, format) for hertz in self._centres_hz]
        if self.needed:
            self._keep_the_stronger(recording, format.symbol_rate)
        self._position = 0
        self._capture, self._tuner = 0, Tuner(0, self._rate)

    @property
    def needed(self) -> bool:
        return any(self._shifts_hz)

    def _shift_hz(self, centre_hz: float | None, format: frame_format) -> float:
        """How far a signal that stayed on its frequency has moved, if it is still in the band."""
        if centre_hz is None or self._centres_hz[0] is None:
            return 0
        shift_hz = self._sign * (self._centres_hz[0] - centre_hz)
        fits = 2 * abs(self._offset_hz + shift_hz) + format.symbol_rate <= self._rate
        return shift_hz if fits else 0

    def _keep_the_stronger(self, recording: Recording, width_hz: float) -> None:
        hertz = np.fft.fftfreq(BINS, 1 / self._rate) - self._offset_hz
        advantages = np.zeros(len(self._starts))
        with SampleReader(recording) as reader, np.errstate(all="ignore"):
            while (samples := reader.read(CHUNK)) is not None:
                for index, part in self._by_capture(samples, reader.samples - len(samples)):
                    rows = part[: len(part) // BINS * BINS, 0].reshape(-1, BINS).astype(complex)
                    power = np.nansum(abs(np.fft.fft(rows)) ** 2, axis=0)
                    moved = power[abs(hertz - self._shifts_hz[index]) < width_hz / 2]
                    advantages[index] += moved.mean() - power[abs(hertz) < width_hz / 2].mean()
        self._shifts_hz = np.where(advantages > 0, self._shifts_hz, 0).tolist()

    def _by_capture(self, samples: np.ndarray, first: int) -> list[tuple[int, np.ndarray]]:
        low, high = (bisect_right(self._starts, n) for n in (first, first + len(samples) - 1))
        cuts = [0, *(start - first for start in self._starts[low:high]), len(samples)]
        return [(low - 1 + n, samples[a:b]) for n, (a, b) in enumerate(pairwise(cuts))]

    def process(self, samples: np.ndarray) -> np.ndarray:
        parts = []
        for index, part in self._by_capture(samples, self._position):
            if index != self._capture:
                self._capture, self._tuner = index, Tuner(-self._shifts_hz[index], self._rate)
            parts.append(self._tuner.process(part))
        self._position += len(samples)
        return np.concatenate(parts)

    def flush(self) -> None:
        """A tuner holds nothing back."""

    def frequency_hz(self, sample: int, carrier_offset_hz: float) -> float:
        """Where a frame lies in the stored spectrum; from 0 if its capture has no frequency."""
        index = bisect_right(self._starts, sample) - 1
        baseband_hz = self._offset_hz + self._shifts_hz[index] + self._sign * carrier_offset_hz
        return (self._centres_hz[index] or 0) + baseband_hz
