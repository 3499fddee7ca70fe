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
