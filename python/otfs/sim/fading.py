# SPDX-License-Identifier: GPL-3.0-or-later
"""A doubly selective channel as symbol-spaced taps, as a matched filter's output sees it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from ..receivers.common.taps import raised_cosine

MAX_CYCLES = 4  # of the fastest ray, in one interpolated segment
TAIL_TAPS = 4  # the pulse is followed this far outside the receiver's taps


@lru_cache(maxsize=8)
def _interpolator(length: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev nodes [order] in a segment, and the matrix [length, order] that fills it in."""
    nodes = chebyshev.chebpts1(order)
    everywhere = chebyshev.chebvander(np.linspace(-1, 1, length), order - 1)
    matrix = everywhere @ np.linalg.inv(chebyshev.chebvander(nodes, order - 1))
    return (nodes + 1) / 2 * (length - 1), np.ascontiguousarray(matrix.T, np.complex64)


@dataclass(frozen=True)
class Rays:
    """Ray p adds `gains[r, t, p] exp(j 2 pi dopplers[p] n) sent[t, n - delays[p]]`."""

    gains: np.ndarray  # [R, T, rays]
    delays: np.ndarray  # in symbols
    dopplers: np.ndarray  # in cycles a symbol

    def lags(self, channel_taps: int) -> range:
        """A receiver's taps, and those outside them that the rays reach."""
        return range(-TAIL_TAPS, max(channel_taps, int(self.delays.max()) + 5) + TAIL_TAPS)

    def taps(self, lags: range, start: int, length: int, roll_off: float) -> np.ndarray:
        """[R, T, lags, length] from time `start` on.

        The rays are summed at a few nodes and interpolated, to single precision, which is many
        times faster than summing them at every symbol.
        """
        delays, which = np.unique(self.delays, return_inverse=True)
        pulses = raised_cosine(np.array(lags)[:, None] - delays, roll_off)[:, which]
        most = abs(self.dopplers).max() * length
        segments = int(most / MAX_CYCLES) + 1
        size = -(-length // segments)
        nodes, fill = _interpolator(size, 4 * int(most / segments + 1) + 8)
        times = start + size * np.arange(segments)[:, None] + nodes
        cycles = self.dopplers[:, None] * times.ravel()
        phases = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        weights = (self.gains[:, :, None] * pulses).astype(np.complex64)
        sampled = weights @ (np.cos(phases) + 1j * np.sin(phases))
        taps = sampled.reshape(-1, len(nodes)) @ fill
        return taps.reshape(*sampled.shape[:3], -1)[..., :length]


def complex_noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular Gaussian values of unit power."""
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]
