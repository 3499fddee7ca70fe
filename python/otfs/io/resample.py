# SPDX-License-Identifier: GPL-3.0-or-later
"""Tuning and resampling of a recording, a chunk at a time. Arrays are [sample, channel].

GNU Radio's resamplers keep the end of a finite stream, and with it the last frame.
"""

from fractions import Fraction

import numpy as np

MAX_RATIO = 1000
STOPBAND_DB = 65


class Tuner:
    """Shifts the spectrum up by `shift_hz`, with continuous phase."""

    def __init__(self, shift_hz: float, sample_rate: float) -> None:
        self._step = shift_hz / sample_rate
        self._turns = 0.0
        self._ramp = np.zeros((0, 1), np.complex64)

    def process(self, samples: np.ndarray) -> np.ndarray:
        count = len(samples)
        if len(self._ramp) < count:
            ramp = np.exp(2j * np.pi * self._step * np.arange(count))
            self._ramp = ramp.astype(np.complex64)[:, None]
        start = np.complex64(np.exp(2j * np.pi * self._turns))
        self._turns = (self._turns + self._step * count) % 1
        with np.errstate(all="ignore"):
            return samples * (self._ramp[:count] * start)

    def flush(self) -> None:
        """A tuner holds nothing back."""


class Resampler:
    """A polyphase resampler with no delay: output k lies at input k * down / up.

    The ratio is within 1 ppm, or 8 ppm where it lies that close to a very simple one.
    """

    def __init__(self, from_rate: float, to_rate: float, bandwidth_hz: float) -> None:
        from scipy.signal import firwin, kaiserord

        low, high = sorted((from_rate, to_rate))
        if high > MAX_RATIO * low:
            raise ValueError(
                f"{from_rate:g} and {to_rate:g} samples a second are over {MAX_RATIO} times apart"
            )
        for limit in (1 << bits for bits in range(4, 17)):
            ratio = Fraction(low / high).limit_denominator(limit)
            if abs(ratio * high / low - 1) < 1e-6:
                break
        ratio = ratio if to_rate < from_rate else 1 / ratio
        self.up, self.down = ratio.numerator, ratio.denominator
        # Whatever folds lands outside the signal's band.
        nyquist = from_rate * self.up / 2
        length, beta = kaiserord(STOPBAND_DB, max(low - bandwidth_hz, 0.08 * low) / nyquist)
        half = length // 2
        taps = self.up * firwin(2 * half + 1, 0.4999 * low / nyquist, window=("kaiser", beta))
        # Each call begins at a multiple of `down` inputs, where the phases start afresh.
        self._margin = -(-(half // self.up + 1) // self.down) * self.down
        lead = -half % self.down
        self._taps = np.concatenate([np.zeros(lead), taps]).astype(np.float32)
        self._skip = (half + lead + self._margin * self.up) // self.down
        self._held: np.ndarray | None = None

    def process(self, samples: np.ndarray) -> np.ndarray:
        from scipy.signal import upfirdn

        if self._held is None:
            self._held = np.zeros((self._margin, samples.shape[1]), np.complex64)
        held = np.concatenate([self._held, samples])
        used = max(len(held) - 2 * self._margin, 0) // self.down * self.down
        self._held = held[used:]
        if not used:
            return held[:0]
        # As real columns: SciPy would make the taps complex, at twice the work.
        parts = held[: used + 2 * self._margin].view(np.float32)
        result = upfirdn(self._taps, parts, self.up, self.down, axis=0)
        result = result[self._skip : self._skip + used // self.down * self.up]
        return np.ascontiguousarray(result).view(np.complex64)

    def flush(self) -> np.ndarray | None:
        """The outputs that lie ahead of the end of the input."""
        if self._held is None:
            return None
        owed = -(-(len(self._held) - self._margin) * self.up // self.down)
        zeros = np.zeros((self._margin + self.down, self._held.shape[1]), np.complex64)
        return self.process(zeros)[:owed]


class Mirror:
    """Undoes swapped I and Q, which mirror the spectrum."""

    def process(self, samples: np.ndarray) -> np.ndarray:
        return samples.conj()

    def flush(self) -> None:
        """A mirror holds nothing back."""


Stage = Tuner | Resampler | Mirror


class Converter:
    """Stages in a row; with none, samples pass untouched."""

    def __init__(self, *stages: Stage) -> None:
        self.stages = stages

    def process(self, samples: np.ndarray) -> np.ndarray:
        for stage in self.stages:
            samples = stage.process(samples)
        return samples

    def flush(self, channels: int) -> np.ndarray:
        samples = np.zeros((0, channels), np.complex64)
        for stage in self.stages:
            samples, tail = stage.process(samples), stage.flush()
            samples = samples if tail is None else np.concatenate([samples, tail])
        return samples
