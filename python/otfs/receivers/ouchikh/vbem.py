# SPDX-License-Identifier: GPL-3.0-or-later
"""Bernoulli-Gaussian channel estimation by the mean field: Algorithm 2 of Ouchikh et al.

Each gain is zero, or with probability `activity` is complex Gaussian of variance `gain_power`.
The receive antennas share the support. The paper's real-valued forms appear here as complex ones.
"""

import math

import numpy as np
from scipy import special

from ..common.regression import NormalEquations, posterior
from ..common.sbl import SparseFit, expand, flat_prior

STEPS = 6  # single updates between two estimates of the noise
SETTLED = 0.1  # of the noise power: an update that explains less is not made


def spike_variances(norms: np.ndarray, gain_power: float, noise_power: float) -> np.ndarray:
    """(B12): each gain's variance [K] if it is present, from the atoms' energies [K]."""
    return gain_power * noise_power / (noise_power + gain_power * norms)


def update_atoms(
    own_match: np.ndarray,
    variances: np.ndarray,
    activity: float,
    gain_power: float,
    noise_power: float,
) -> tuple[np.ndarray, np.ndarray]:
    """(B11, B13): q(b = 1) [K], and each gain's mean m [K, R] if it is present. `own_match` [K, R]
    is each atom's correlation with the residual (B14) of all the others."""
    means = own_match * (variances / noise_power)[:, None]
    evidence = (abs(means) ** 2).sum(axis=1) / variances
    evidence += means.shape[1] * np.log(variances / gain_power)
    return special.expit(evidence + math.log(activity / (1 - activity))), means


def mean_field(
    equations: NormalEquations,
    weighted: np.ndarray,
    activity: float,
    gain_power: float,
    noise_power: float,
    steps: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Update `weighted`, which is q(b = 1) m [K, R], in place, one atom at a time. Returns
    `update_atoms`' last results.

    The paper visits the atoms in turn. Taking the one that moves the most reaches the same
    equations, and keeps a weak neighbour from claiming a strong path's energy.
    """
    norms = equations.gram.diagonal().real
    variances = spike_variances(norms, gain_power, noise_power)
    own_match = equations.correlation - equations.gram @ weighted + norms[:, None] * weighted
    for _ in range(steps):
        present, means = update_atoms(own_match, variances, activity, gain_power, noise_power)
        moves = present[:, None] * means - weighted
        sizes = norms * (abs(moves) ** 2).sum(axis=1)
        atom = sizes.argmax()
        if sizes[atom] < SETTLED * noise_power:
            break
        weighted[atom] += moves[atom]
        own_match -= equations.gram[:, atom, None] * moves[atom]
        own_match[atom] += norms[atom] * moves[atom]
    return present, means


def fit_support(
    equations: NormalEquations, present: np.ndarray, gain_power: float, noise_power: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(31, 32): the atoms over one half, or else the likeliest, with their gains' mean and
    covariance."""
    support = np.flatnonzero(present >= min(0.5, present.max()))
    prior = np.full(len(support), gain_power)
    return support, *posterior(equations.subset(support), prior, noise_power)


def update_noise(equations: NormalEquations, weighted: np.ndarray, atoms: int) -> float:
    """The residual's power for each sample left free by `atoms` gains. It stands for C_v in (20)
    and (37), which needs the true path powers at first, and the symbol errors later."""
    return equations.residual(weighted) / (max(equations.count - atoms, 1) * weighted.shape[1])


def vbem(
    equations: NormalEquations,
    start: SparseFit | None = None,
    paths: float = 5,
    iterations: int = 30,
) -> SparseFit:
    """The mean field and the noise power in turn, until neither moves. `paths` is the number that
    the prior expects, not a limit."""
    size, antennas = equations.correlation.shape
    activity = min(paths / size, 0.5)
    gain_power = flat_prior(equations)[0] / activity
    weighted = np.zeros((size, antennas), complex) if start is None else start.mean.copy()
    noise, done = update_noise(equations, weighted, 0), 0
    while done < iterations:
        done += 1
        present, means = mean_field(equations, weighted, activity, gain_power, noise, STEPS)
        support, gains, covariance = fit_support(
            equations, present * weighted.any(axis=1), gain_power, noise
        )
        # Single steps crawl where atoms overlap, so the atoms that are present move together.
        weighted[:] = 0
        weighted[support] = gains
        before, noise = noise, update_noise(equations, weighted, len(support))
        if abs(noise - before) < before / equations.count:
            break
    prior = np.full(len(support), gain_power)
    fit = expand(size, support, SparseFit(gains, covariance, prior, noise, done))
    # A path that may have been missed is part of the error that the detector must allow for.
    missed = present * np.mean(abs(means) ** 2, axis=1)
    missed[support] = 0
    fit.covariance[np.diag_indices(size)] += missed
    return fit
