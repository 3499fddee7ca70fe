# SPDX-License-Identifier: GPL-3.0-or-later
"""From Gaussian looks at symbols to beliefs about them."""

from functools import cache

import numpy as np

from ... import _core


@cache
def constellation(mcs: str) -> np.ndarray:
    """The points of an MCS such as `qpsk-1/2`, by label. Read-only."""
    points = _core.constellation(_core.mcs(mcs).bits_per_symbol).astype(complex)
    points.flags.writeable = False
    return points


def probabilities(
    observed: np.ndarray, variance: np.ndarray | float, points: np.ndarray
) -> np.ndarray:
    """[points, ...]: the posterior of equally likely points, seen in circular Gaussian noise."""
    column = points.reshape(-1, *[1] * observed.ndim)
    logs = 2 * (column.real * observed.real + column.imag * observed.imag) - abs(column) ** 2
    weights = np.exp((logs - logs.max(axis=0)) / np.maximum(variance, 1e-30))
    return weights / weights.sum(axis=0)


def denoise(
    observed: np.ndarray, variance: np.ndarray | float, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior mean and variance of each symbol."""
    if len(points) == 4 and points[0].real == points[0].imag:  # QPSK has a closed form
        level = abs(points[0].real)
        slope = observed * (2 * level / np.maximum(variance, 1e-30))
        mean = level * (np.tanh(slope.real) + 1j * np.tanh(slope.imag))
        return mean, np.maximum(2 * level**2 - mean.real**2 - mean.imag**2, 0)
    weights = probabilities(observed, variance, points)
    mean = np.tensordot(points.real, weights, 1) + 1j * np.tensordot(points.imag, weights, 1)
    return mean, np.maximum(np.tensordot(abs(points) ** 2, weights, 1) - abs(mean) ** 2, 0)


def nearest(observed: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The label of the point nearest to each value."""
    return np.argmin(abs(observed[..., None] - points), axis=-1)


def llrs(observed: np.ndarray, variance: np.ndarray | float, mcs: str) -> np.ndarray:
    """[symbols * bits per symbol]; positive means 1."""
    variance = np.broadcast_to(np.maximum(variance, 1e-9), observed.shape)
    return _core.demap(_core.mcs(mcs).bits_per_symbol, observed, variance)


def soft_symbols(llrs: np.ndarray, mcs: str) -> tuple[np.ndarray, np.ndarray]:
    """Each symbol's mean and variance, from its bits' LLRs [symbols * bits per symbol]."""
    mean, variance = _core.soft_symbols(_core.mcs(mcs).bits_per_symbol, llrs)
    return mean.astype(complex), variance.astype(float)
