# SPDX-License-Identifier: GPL-3.0-or-later
"""The block equalizers (62) to (69), for a channel matrix that is banded but for its corners."""

from functools import cache, cached_property

import numpy as np
from scipy.linalg import lapack

from .grid import lagged, with_prefix

NUDGE = 1e-4  # of the signal's variance, for the derivative that gives a trace
ZERO_FORCING_FLOOR = 1e-4  # of the channel's power


@cache
def _folding(size: int, taps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Samples in the order first, last, second, ... turn a cyclic band into a plain one of twice
    the width. Gives that order; for entry (n + d, n), its place [L, MN] in LAPACK's lower band,
    transposed; and whether it lands above the diagonal."""
    order = np.column_stack([np.arange(size), np.arange(size)[::-1]]).ravel()[:size]
    columns = np.argsort(order)
    rows = columns[(np.arange(taps)[:, None] + np.arange(size)) % size]
    return order, np.minimum(rows, columns) * (2 * taps - 1) + abs(rows - columns), rows < columns


@cache
def _columns(size: int, taps: int, advance: int) -> np.ndarray:
    """[L, MN]: the flat indices, in the diagonals, of each column of H."""
    lags = np.arange(taps)[:, None]
    return lags * size + (lags + np.arange(size) - advance) % size


class BlockChannel:
    """H of (9): `y[n] = sum over l of diagonals[l, n] z[(n - l + advance) mod MN]`."""

    def __init__(self, diagonals: np.ndarray, advance: int = 0) -> None:
        self.diagonals, self.advance = diagonals, advance
        self._order = _folding(*diagonals.shape[::-1])[0]

    @cached_property
    def _band(self) -> np.ndarray:
        """H H^H, folded."""
        diagonals = self.diagonals
        taps, size = diagonals.shape
        _, places, above = _folding(size, taps)
        wrapped, conjugate = np.hstack([diagonals, diagonals[:, :taps]]), diagonals.conj()
        products = np.empty_like(diagonals)
        for d in range(taps):
            products[d] = (wrapped[d:, d : d + size] * conjugate[: taps - d]).sum(axis=0)
        band = np.zeros((size, 2 * taps - 1), complex)
        band.ravel()[places] = np.where(above, products.conj(), products)
        return band

    @cached_property
    def _noiseless_factor(self) -> np.ndarray:
        return self._factor(1, ZERO_FORCING_FLOOR * self._band[:, 0].real.mean())

    def apply(self, block: np.ndarray) -> np.ndarray:
        """H z."""
        taps = len(self.diagonals)
        return np.sum(self.diagonals * lagged(with_prefix(block, taps, self.advance), taps), axis=0)

    def adjoint(self, samples: np.ndarray) -> np.ndarray:
        """H^H y."""
        taps, size = self.diagonals.shape
        products = self.diagonals * samples.conj()
        return products.take(_columns(size, taps, self.advance)).sum(axis=0).conj()

    def _factor(self, variance: float, noise_power: np.ndarray | float) -> np.ndarray:
        band = self._band * variance
        floor = 1e-10 * band[:, 0].real.max() + 1e-100  # keeps it positive through rounding
        band[:, 0] += np.maximum(noise_power, np.full(len(band), floor))[self._order]
        return lapack.zpbtrf(band.T, lower=True, overwrite_ab=True)[0]

    def _solve(self, factor: np.ndarray, samples: np.ndarray) -> np.ndarray:
        solved = np.empty(len(samples), complex)
        solved[self._order] = lapack.zpbtrs(factor, samples[self._order], lower=True)[0]
        return self.adjoint(solved)

    def zero_force(self, samples: np.ndarray) -> np.ndarray:
        """(H^H H)^-1 H^H y, as in (64), with a floor: a time-varying H is often so near to singular
        that the exact result is all noise."""
        return self._solve(self._noiseless_factor, samples)

    def feed_forward(
        self, samples: np.ndarray, variance: float, noise_power: np.ndarray | float
    ) -> tuple[np.ndarray, float]:
        """(66) and (68): C y and beta, with `variance` for the bracket of (68).

        beta is the derivative of log det(variance H H^H + noise) / MN by the variance, which two
        banded factors give with no inverse.
        """
        factor = self._factor(variance, noise_power)
        nudged = self._factor(variance * (1 + NUDGE), noise_power)
        growth = 2 * np.mean(np.log(nudged[0].real / factor[0].real))
        beta = max(growth / np.log1p(NUDGE), 1e-12) / variance
        return self._solve(factor, samples) / beta, beta


def equalize(
    channel: BlockChannel,
    samples: np.ndarray,
    noise_power: np.ndarray | float,
    feedback: np.ndarray,
    variance: float,
) -> tuple[np.ndarray, float]:
    """(62): the unbiased estimate of z [MN], and its error's variance.

    `feedback` is R / P times the decided signal, and `variance` the power of z that it leaves
    unexplained. The feedback filter is B = -(R / P)(C H - I), as (77) gives; (67) lacks the sign.
    With no feedback this is the linear equalizer (69).
    """
    step, beta = channel.feed_forward(samples - channel.apply(feedback), variance, noise_power)
    return feedback + step, max(1 / beta - variance, 1e-9)
