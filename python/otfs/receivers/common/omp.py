# SPDX-License-Identifier: GPL-3.0-or-later
"""Orthogonal matching pursuit in Gram form, for one receive antenna or several."""

import numpy as np

from .regression import NormalEquations, invert_hermitian
from .sbl import SparseFit, expand, pool


def omp(
    equations: NormalEquations,
    *,
    max_atoms: int | None = None,
    noise_power: float | None = None,
    threshold: float | None = None,
    groups: np.ndarray | None = None,
) -> SparseFit:
    """Add the atom (or group) that best matches the residual, and refit all by least squares.

    It stops at `max_atoms` atoms or groups, or before one that would explain less than `threshold`
    times the noise power in each of its gains. By default that is about the most that noise alone
    explains; 0 takes exactly `max_atoms`. An unknown noise power is taken from the residual.
    """
    size, antennas = equations.correlation.shape
    threshold = np.log(size) + 1 if threshold is None else threshold
    norms = np.maximum(equations.gram.diagonal().real, 1e-100)
    active, inverse = np.zeros(0, int), np.zeros((0, 0), complex)
    mean, left, done = np.zeros((0, antennas), complex), max(equations.energy, 1e-100), 0
    while done < (size if max_atoms is None else max_atoms) and len(active) < size:
        match = equations.correlation - equations.gram[:, active] @ mean
        score = pool(np.sum(abs(match) ** 2, axis=1) / norms, groups)
        score[active] = -1
        best = np.argmax(score)
        chosen = np.append(
            active, best if groups is None else np.flatnonzero(groups == groups[best])
        )
        if len(chosen) >= equations.count:
            break
        part = equations.subset(chosen)
        trial_inverse = invert_hermitian(part.gram + np.diag(1e-10 * norms[chosen]))
        trial_mean = trial_inverse @ part.correlation
        trial_left = part.residual(trial_mean)
        noise = noise_power or trial_left / ((equations.count - len(chosen)) * antennas)
        if threshold and left - trial_left < threshold * noise * antennas * (
            len(chosen) - len(active)
        ):
            break
        active, inverse, mean, left, done = chosen, trial_inverse, trial_mean, trial_left, done + 1
    noise = noise_power or left / ((equations.count - len(active)) * antennas)
    power = np.mean(abs(mean) ** 2, axis=1)
    return expand(size, active, SparseFit(mean, noise * inverse, power, noise, done))
