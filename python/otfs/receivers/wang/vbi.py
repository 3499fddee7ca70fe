# SPDX-License-Identifier: GPL-3.0-or-later
"""Variational Bayesian channel estimation: Section III of Wang et al.

The data-aided updates (54-60) are the same functions, on equations taken in expectation over the
symbols. Precisions are the means of their Gamma posteriors.
"""

import numpy as np

from ..common.regression import NormalEquations, posterior
from ..common.sbl import SparseFit, expand, update_prior_fast

# The Gamma priors: SHAPE is a in (16), and VAGUE is b there and c, d in (19). The paper gives
# a = b = 1, but that b would hold every variance above 1/2 and give no sparsity.
SHAPE, VAGUE = 1.0, 1e-6
SUNK = 0.5  # an atom's variance, over that of the noise in its estimate


def update_noise_precision(
    equations: NormalEquations, mean: np.ndarray, covariance: np.ndarray
) -> float:
    """(28-30) and (54-56): alpha, from the gains' mean [K, R] and covariance [K, K]."""
    return (VAGUE + equations.count * mean.shape[1]) / (
        VAGUE + equations.residual(mean, covariance)
    )


def update_gains(
    equations: NormalEquations, noise_precision: float, precisions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(33, 34) and (59, 60): the gains' mean [K, R] and covariance [K, K]."""
    return posterior(equations, 1 / precisions, 1 / noise_precision)


def update_gain_precisions(mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """(35-37): gamma [K]. The receive antennas share it."""
    antennas = mean.shape[1]
    power = np.sum(abs(mean) ** 2, axis=1) + antennas * covariance.diagonal().real
    return (SHAPE + antennas) / (VAGUE + power)


def vbi(
    equations: NormalEquations,
    start: SparseFit | None = None,
    iterations: int = 125,
    tolerance: float = 1e-5,
    fast: bool = False,
) -> SparseFit:
    """The three updates in turn, until gamma changes by `tolerance` of its squared norm.

    Without `start`, alpha and gamma begin at 1 as in Section V. `fast` is not in the paper: it
    solves (37) for a = 0 by MacKay's iteration, and drops the atoms that sink under the noise.
    That suits a physical channel, where each path needs many weak atoms beside its strong one.
    """
    size = len(equations.gram)
    precisions, noise_precision = np.ones(size), 1.0
    if start is not None:
        # An atom that the earlier equations could not see must be able to come back.
        floor = start.noise_power / equations.gram.diagonal().real.mean()
        precisions, noise_precision = 1 / np.maximum(start.prior, floor), 1 / start.noise_power
    active, done = np.arange(size), 0
    mean, covariance = update_gains(equations, noise_precision, precisions)
    while done < iterations:
        done += 1
        noise_precision = update_noise_precision(equations, mean, covariance)
        if fast:
            (kept,) = np.nonzero(
                noise_precision * equations.gram.diagonal().real > SUNK * precisions
            )
            if 0 < len(kept) < len(active):
                active, precisions, equations = (
                    active[kept],
                    precisions[kept],
                    equations.subset(kept),
                )
        mean, covariance = update_gains(equations, noise_precision, precisions)
        before = precisions
        if fast:
            precisions = 1 / (update_prior_fast(mean, covariance, 1 / before) + 1e-100)
        else:
            precisions = update_gain_precisions(mean, covariance)
        if np.sum((precisions - before) ** 2) <= tolerance * np.sum(before**2):
            break
    return expand(
        size, active, SparseFit(mean, covariance, 1 / precisions, 1 / noise_precision, done)
    )
