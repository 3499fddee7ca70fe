# SPDX-License-Identifier: GPL-3.0-or-later
"""PA-BL and the estimators that the paper compares it with.

Each takes equations scaled to noise of power 1, the labels [K] that tie a path's gains across the
transmit antennas, and a limit on its iterations.
"""

from collections.abc import Callable

import numpy as np

from ..common.omp import omp
from ..common.regression import NormalEquations, posterior
from ..common.sbl import SparseFit, expand, flat_prior, sbl

Estimator = Callable[[NormalEquations, np.ndarray, int], SparseFit]
FOCUSS_NORM = 0.8


def pa_bl(equations: NormalEquations, groups: np.ndarray, iterations: int) -> SparseFit:
    """Algorithms 1 and 3: EM, with one variance for a path on all pairs of antennas."""
    return sbl(equations, noise_power=1, groups=groups, iterations=iterations, prune=0)


def mbl(equations: NormalEquations, groups: np.ndarray, iterations: int) -> SparseFit:
    """EM with variances that the receive antennas share, but the transmit antennas do not."""
    return sbl(equations, noise_power=1, iterations=iterations, prune=0)


def row_group_omp(equations: NormalEquations, groups: np.ndarray, iterations: int) -> SparseFit:
    """RG-OMP, which is OMP with one antenna. It stops at a path that noise could explain."""
    return omp(equations, noise_power=1, groups=groups, max_atoms=iterations)


def mmse(equations: NormalEquations, groups: np.ndarray, iterations: int) -> SparseFit:
    """(22) and (63), with R_h = I as the paper sets it."""
    prior = np.ones(len(groups))
    return SparseFit(*posterior(equations, prior, 1), prior, 1, 1)


def focuss(equations: NormalEquations, groups: np.ndarray, iterations: int) -> SparseFit:
    """Regularised FOCUSS: ridge regression, reweighted by |h|^(2 - p) over the receive antennas.

    The penalty counts each gain in units of its own noise, so one setting serves at every SNR.
    """
    unit = 1 / np.maximum(equations.gram.diagonal().real, 1e-100)
    weights, active = flat_prior(equations), np.arange(len(groups))
    for done in range(1, iterations + 1):
        fit = SparseFit(*posterior(equations.subset(active), weights, 1), weights, 1, done)
        power = np.mean(abs(fit.mean) ** 2, axis=1) / unit[active]
        weights = unit[active] * power ** (1 - FOCUSS_NORM / 2)
        kept = power > 1e-8
        settled = np.linalg.norm(weights - fit.prior) < 1e-3 * np.linalg.norm(weights)
        if settled or done == iterations or not kept.any():
            break
        active, weights = active[kept], weights[kept]
    return expand(len(groups), active, fit)


ESTIMATORS: dict[str, Estimator] = {
    "pabl": pa_bl,
    "mbl": mbl,
    "omp": row_group_omp,
    "focuss": focuss,
    "mmse": mmse,
}
