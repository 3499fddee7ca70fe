# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft limiter, and the estimate of its amplitude from a known signal."""

import numpy as np
from scipy import special

from .grid import lagged


def soft_limit(signal: np.ndarray, amplitude: float) -> np.ndarray:
    """(3). Unlike the transmitter's clipper it keeps double precision, which the bounds need."""
    return signal / np.maximum(abs(signal) / amplitude, 1)


def bussgang(amplitude: float, power: float) -> tuple[float, float]:
    """The limiter's gain for a Gaussian signal of `power`, and the power of its distortion."""
    ratio = min(amplitude / np.sqrt(power), 30)
    passed = -np.expm1(-(ratio**2))
    gain = passed + np.sqrt(np.pi) / 2 * ratio * special.erfc(ratio)
    return gain, power * max(passed - gain**2, 0)


class Pilot:
    """A known signal [L - 1 + n], of which the samples in `clippable` went through the limiter.

    Its Q different magnitudes cut the amplitude's range into intervals. In interval q, which ends
    at `levels[q]`, the samples of level q and up are clipped, and (14) is linear in the amplitude.
    """

    def __init__(self, signal: np.ndarray, clippable: np.ndarray | bool = True) -> None:
        self.signal = signal
        magnitude = abs(signal) * clippable
        values = np.sort(magnitude[magnitude > 1e-4 * magnitude.max()])
        # The grids are stored in single precision, so repeats differ in their last digits.
        self.levels = values[np.append(np.diff(values) > 1e-5 * values[-1], True)]
        self.level = np.searchsorted(self.levels, magnitude)  # of each sample
        self.level[magnitude < values[0]] = -1
        self.phase = np.exp(1j * np.angle(signal))

    @property
    def peak(self) -> float:
        """The amplitude from which nothing is clipped."""
        return float(self.levels[-1])

    def interval(self, amplitude: float) -> int:
        return int(np.searchsorted(self.levels, min(amplitude, self.peak)))

    def split(self, interval: int) -> tuple[np.ndarray, np.ndarray]:
        """(14): the clipped signal is the first part plus the amplitude times the second."""
        clipped = self.level >= interval
        return self.signal * ~clipped, self.phase * clipped

    def clipped(self, amplitude: float) -> np.ndarray:
        kept, phase = self.split(self.interval(amplitude))
        return kept + min(amplitude, self.peak) * phase


def _from_level_up(values: np.ndarray) -> np.ndarray:
    """For each q, the sum over all levels from q up, on every axis."""
    if values.ndim == 2:
        return values[::-1, ::-1].cumsum(axis=0).cumsum(axis=1).diagonal()[::-1]
    return values[::-1].cumsum()[::-1]


def update_amplitude(pilot: Pilot, channel: np.ndarray, samples: np.ndarray) -> tuple[float, float]:
    """(34) to (37): the amplitude of least misfit, given the diagonals [L, n] of H and y [n].
    Also gives how much lower that misfit is than with no clipping."""
    taps, length = channel.shape
    levels = pilot.levels
    # The channel's response [Q, n] to the unit phasors of each level.
    responses = np.zeros((len(levels) + 1) * length, complex)
    cells = ((lagged(pilot.level, taps) + 1) * length + np.arange(length)).ravel()
    parts = (channel * lagged(pilot.phase, taps)).ravel()
    responses.real = np.bincount(cells, parts.real, responses.size)
    responses.imag = np.bincount(cells, parts.imag, responses.size)
    responses = responses[length:].view(float).reshape(len(levels), -1)
    unclipped = samples - np.einsum("ln,ln->n", channel, lagged(pilot.signal, taps))
    gram, overlap = responses @ responses.T, responses @ unclipped.view(float)

    # In each interval, (34) less the unclipped misfit is offset - 2 match A + energy A^2.
    energy = _from_level_up(gram)
    match = _from_level_up(overlap) + _from_level_up(gram * levels)
    offset = 2 * _from_level_up(overlap * levels) + _from_level_up(gram * np.outer(levels, levels))
    lowest = np.append(1e-3 * levels[0], levels[:-1])
    best = np.clip(match / np.maximum(energy, 1e-300), lowest, levels)  # (35), (36)
    change = offset + best * (best * energy - 2 * match)
    winner = np.argmin(change)  # (37)
    return float(best[winner]), float(-change[winner])
