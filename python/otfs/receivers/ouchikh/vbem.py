# SPDX-License-Identifier: GPL-3.0-or-later
"""Bernoulli-Gaussian channel estimation by the mean field: Algorithm 2 of Ouchikh et al.

Each gain is zero, or with probability `activity` is complex Gaussian of variance `gain_power`.
The receive antennas share the support. The paper's real-valued forms appear here as complex ones.
"""

import math

import numpy as np

from ..common.regression import NormalEquations, posterior
from ..common.sbl import SparseFit, expand, flat_prior


def spike_variances(norms: np.ndarray, gain_power: float, noise_power: float) -> np.ndarray:
    """(B12): each gain's variance [K] if it is present, from the atoms' energies [K]."""
    return gain_power * noise_power / (noise_power + gain_power * norms)


def sweep(
    equations: NormalEquations,
    weighted: np.ndarray,
    activity: float,
    gain_power: float,
    noise_power: float,
    order: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(B11, B13, B14) for each atom in `order`, from q(b = 1) m [K, R] of the sweep before.
    Returns q(b = 1) [K] and the means m [K, R] of the gains if present."""
    gram, norms = equations.gram, equations.gram.diagonal().real
    variances = spike_variances(norms, gain_power, noise_power)
    odds = math.log(activity / (1 - activity)) + weighted.shape[1] * np.log(variances / gain_power)
    match = (equations.correlation - gram @ weighted).T.copy()  # (B14), as A^H r
    present, means = np.zeros(len(gram)), np.zeros_like(weighted)
    # Scalars, since NumPy's overhead for each call would be most of the time.
    atoms = zip(
        *(
            a.tolist()
            for a in (order, norms[order], variances[order], odds[order], weighted[order])
        ),
        strict=True,
    )
    for k, norm, variance, log_odds, old in atoms:
        mean = [(match.item(r, k) + norm * w) * variance / noise_power for r, w in enumerate(old)]
        for m in mean:
            log_odds += abs(m) ** 2 / variance
        present[k] = q = 1 / (1 + math.exp(-max(log_odds, -100)))
        for r, m in enumerate(mean):
            means[k, r] = m
            match[r] -= gram[:, k] * (q * m - old[r])
    return present, means


def update_noise(
    equations: NormalEquations, present: np.ndarray, means: np.ndarray, variances: np.ndarray
) -> float:
    """The M-step: E|y - A h|^2 for each sample. It stands for C_v in (20) and (37), which would
    need the true path powers before the data is cancelled, and the symbol errors after."""
    antennas, power = means.shape[1], np.sum(abs(means) ** 2, axis=1)
    spread = present * (antennas * variances + (1 - present) * power)
    total = equations.residual(present[:, None] * means) + spread @ equations.gram.diagonal().real
    return total / (equations.count * antennas)


def vbem(
    equations: NormalEquations,
    start: SparseFit | None = None,
    paths: float = 5,
    iterations: int = 20,
    tolerance: float = 1e-2,
) -> SparseFit:
    """Sweep until no q(b) moves by `tolerance`, keep the atoms over one half (31), and fit their
    gains (32). `paths` is the number that the prior expects, not a limit."""
    size, antennas = equations.correlation.shape
    norms = equations.gram.diagonal().real
    activity = min(paths / size, 0.5)
    gain_power = flat_prior(equations)[0] / activity
    weighted = np.zeros((size, antennas), complex) if start is None else start.mean
    noise = equations.residual(weighted) / (equations.count * antennas)
    # The best matches go first, or a weak neighbour would claim a strong path's energy.
    order = np.argsort(-np.sum(abs(equations.correlation) ** 2, axis=1) / (norms + 1e-100))
    present, done = np.zeros(size), 0
    while done < iterations:
        done += 1
        before, earlier_noise = present, noise
        present, means = sweep(equations, weighted, activity, gain_power, noise, order)
        weighted = present[:, None] * means
        noise = update_noise(equations, present, means, spike_variances(norms, gain_power, noise))
        if abs(present - before).max() < tolerance and noise > 0.9 * earlier_noise:
            break
    support = np.flatnonzero(present >= min(0.5, present.max()))
    prior, part = np.full(len(support), gain_power), equations.subset(support)
    fit = expand(size, support, SparseFit(*posterior(part, prior, noise), prior, noise, done))
    # A path that may have been missed is part of the error that the detector must allow for.
    missed = present * np.mean(abs(means) ** 2, axis=1)
    missed[support] = 0
    fit.covariance[np.diag_indices(size)] += missed
    return fit
