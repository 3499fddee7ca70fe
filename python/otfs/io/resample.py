# SPDX-License-Identifier: GPL-3.0-or-later
"""Tuning and resampling of a recording or a radio, a chunk at a time. Arrays are [sample, channel].

GNU Radio's resamplers keep the end of a finite stream, and with it the last frame. SciPy's costs as
much as the whole receiver, and a second to import.
"""

import math
from fractions import Fraction
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..otfs_python import frame_format

MAX_RATIO = 1000
STOPBAND_DB = 65
GROUP = 32  # outputs that share one matrix of taps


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
        # Kaiser's rules. Whatever folds lands outside the signal's band.
        transition = max(low - bandwidth_hz, 0.08 * low) / from_rate
        self._margin = half = math.ceil((STOPBAND_DB - 8) / (28.7 * transition))
        beta, cutoff = 0.1102 * (STOPBAND_DB - 8.7), low / from_rate
        # The phases start afresh after `_inputs`, which give `_outputs`.
        periods = -(-GROUP // self.up)
        self._inputs, self._outputs = periods * self.down, periods * self.up
        self._groups = []
        for first in range(0, self._outputs, GROUP):
            places = np.arange(first, min(first + GROUP, self._outputs)) * self.down / self.up
            start = int(places[0])
            lags = np.arange(start - half, int(places[-1]) + half + 1)[:, None] - places
            window = np.i0(beta * np.sqrt(np.maximum(1 - (lags / half) ** 2, 0))) / np.i0(beta)
            taps = cutoff * np.sinc(cutoff * lags) * window * (abs(lags) <= half)
            self._groups.append((first, start, taps.astype(np.float32)))
        # With many groups, a few rows would not be worth the calls.
        self._least_rows = min(1 + len(self._groups) // 2, 32)
        self._held: np.ndarray | None = None

    def process(self, samples: np.ndarray) -> np.ndarray:
        if self._held is None:
            self._held = np.zeros((self._margin, samples.shape[1]), np.complex64)
        held = np.concatenate([self._held, samples])
        rows = max(len(held) - 2 * self._margin, 0) // self._inputs
        if rows < self._least_rows:
            self._held = held
            return held[:0]
        self._held = held[rows * self._inputs :]
        parts = np.ascontiguousarray(held.view(np.float32).T)  # I and Q of each channel
        result = np.empty((rows, self._outputs, len(parts)), np.float32)
        for first, start, taps in self._groups:
            windows = sliding_window_view(parts[:, start:], len(taps), axis=1)
            with np.errstate(all="ignore"):
                sums = np.ascontiguousarray(windows[:, :: self._inputs][:, :rows]) @ taps
            for part, values in enumerate(sums):
                result[:, first : first + GROUP, part] = values
        return result.reshape(-1, len(parts)).view(np.complex64)

    def flush(self) -> np.ndarray | None:
        """The outputs that lie ahead of the end of the input. Further input starts afresh."""
        if self._held is None:
            return None
        owed = -(-(len(self._held) - self._margin) * self.up // self.down)
        count = self._margin + self._least_rows * self._inputs
        zeros = np.zeros((count, self._held.shape[1]), np.complex64)
        last, self._held = self.process(zeros)[:owed], None
        return last


class Mirror:
    """Undoes swapped I and Q, which mirror the spectrum."""

    def process(self, samples: np.ndarray) -> np.ndarray:
        return samples.conj()

    def flush(self) -> None:
        """A mirror holds nothing back."""


class Mute:
    """Passes nothing, for a recording that is only to be looked at."""

    def process(self, samples: np.ndarray) -> np.ndarray:
        return samples[:0]

    def flush(self) -> None:
        """Nothing is held back."""


class Stage(Protocol):
    def process(self, samples: np.ndarray) -> np.ndarray: ...

    def flush(self) -> np.ndarray | None: ...


class Converter:
    """Stages in a row; with none, samples pass untouched."""

    def __init__(self, *stages: Stage) -> None:
        self.stages = stages
        # Outputs for each input.
        self.ratio = math.prod(s.up / s.down for s in stages if isinstance(s, Resampler))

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


def bandwidth_hz(format: frame_format) -> float:
    return format.symbol_rate * (1 + format.roll_off)


def check_fit(format: frame_format, rate: float, offset_hz: float) -> None:
    """Refuse a band that cannot hold the signal."""
    # The pulse's skirts may fold; the band up to its half-power points may not.
    if 2 * abs(offset_hz) + format.symbol_rate > rate and (offset_hz or rate < format.sample_rate):
        place = f", {offset_hz / 1e6:g} MHz off centre," if offset_hz else ""
        raise ValueError(
            f"the {format.name} profile's {format.symbol_rate / 1e6:g} M symbols a second{place} "
            f"do not fit in {rate / 1e6:g} MS/s; check --profile, --sample-rate and --offset"
        )


def converter(
    format: frame_format, rate: float, offset_hz: float, sending: bool, swap_iq: bool = False
) -> Converter:
    """Between the profile's samples, and a band at `rate` with the signal at `offset_hz`."""
    check_fit(format, rate, offset_hz)
    stages: list[Stage] = [Mirror()] if swap_iq else []
    if offset_hz:
        stages.append(Tuner(offset_hz if sending else -offset_hz, rate))
    # A difference this small is a clock offset, which the synchronizer follows anyway.
    if abs(rate / format.sample_rate - 1) > 1e-6:
        rates = (format.sample_rate, rate) if sending else (rate, format.sample_rate)
        band_hz = bandwidth_hz(format) + (0 if sending else 2 * format.max_carrier_offset_hz)
        stages.append(Resampler(*rates, band_hz))
    return Converter(*(stages[::-1] if sending else stages))
