# SPDX-License-Identifier: GPL-3.0-or-later
"""Sparse Bayesian learning: Gaussian priors whose variances are learnt from the evidence."""

from dataclasses import dataclass

import numpy as np

from .regression import NormalEquations, marginals, posterior


@dataclass(frozen=True)
class SparseFit:
    """A Gaussian belief about the gains of K atoms. Atoms left out have zeros."""

    mean: np.ndarray  # [K, R]
    covariance: np.ndarray  # [K, K], of each column
    prior: np.ndarray  # [K], variances
    noise_power: float
    iterations: int


def pool(values: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """Each of [K] values replaced by the mean over its group."""
    if groups is None:
        return values
    return np.bincount(groups, values)[groups] / np.bincount(groups)[groups]


def _variances(covariance: np.ndarray) -> np.ndarray:
    """From a covariance [K, K], or from its diagonal alone."""
    return covariance.diagonal().real if covariance.ndim == 2 else covariance


def update_prior(
    mean: np.ndarray, covariance: np.ndarray, groups: np.ndarray | None = None
) -> np.ndarray:
    """EM's variances [K]: E|h|^2, averaged over the receive antennas and each group."""
    return pool(np.mean(abs(mean) ** 2, axis=1) + _variances(covariance), groups)


def update_prior_fast(
    mean: np.ndarray, covariance: np.ndarray, prior: np.ndarray, groups: np.ndarray | None = None
) -> np.ndarray:
    """MacKay's update, which has EM's fixed points and reaches them in far fewer steps."""
    determined = np.maximum(1 - _variances(covariance) / prior, 1e-12)
    return pool(np.mean(abs(mean) ** 2, axis=1), groups) / pool(determined, groups)


def update_noise(equations: NormalEquations, mean: np.ndarray, covariance: np.ndarray) -> float:
    """EM's noise power: E|y - Phi h|^2 for each sample."""
    return equations.residual(mean, covariance) / (equations.count * mean.shape[1])


def flat_prior(equations: NormalEquations) -> np.ndarray:
    """Equal variances [K] that together would explain all of the energy received."""
    gain = max(equations.gram.trace().real * equations.correlation.shape[1], 1e-100)
    return np.full(len(equations.gram), max(equations.energy / gain, 1e-100))


def sbl(
    equations: NormalEquations,
    *,
    noise_power: float | None = None,
    learn_noise: bool | None = None,
    prior: np.ndarray | None = None,
    groups: np.ndarray | None = None,
    iterations: int = 50,
    tolerance: float = 1e-3,
    prune: float = 1e-6,
    fast: bool = False,
) -> SparseFit:
    """Learn the variances by EM, or by MacKay's update if `fast`.

    The noise is learnt unless it is given; with `learn_noise` a given value is the start. Atoms of
    one label in `groups` [K] share a variance, as the receive antennas always do. An atom is
    dropped once its variance is under `prune` times the largest. The loop ends when the variances
    change by less than `tolerance` of their norm.
    """
    size, antennas = equations.correlation.shape
    learn_noise = noise_power is None if learn_noise is None else learn_noise
    noise = noise_power or max(0.1 * equations.energy / (equations.count * antennas), 1e-100)
    variances = flat_prior(equations) if prior is None else np.asarray(prior, float)
    active, part, done = np.arange(size), equations, 0
    while done < iterations:
        done += 1
        (kept,) = np.nonzero(variances > prune * variances.max())
        if 0 < len(kept) < len(active):
            active, variances, part = active[kept], variances[kept], part.subset(kept)
        mean, covariance = (posterior if learn_noise else marginals)(part, variances, noise)
        labels, before = None if groups is None else groups[active], variances
        if fast:
            variances = np.maximum(update_prior_fast(mean, covariance, before, labels), 1e-100)
        else:
            variances = update_prior(mean, covariance, labels)
        if learn_noise:
            noise = update_noise(part, mean, covariance)
        if np.linalg.norm(variances - before) < tolerance * np.linalg.norm(before):
            break
    return expand(
        size, active, SparseFit(*posterior(part, variances, noise), variances, noise, done)
    )


def expand(size: int, active: np.ndarray, fit: SparseFit) -> SparseFit:
    """A fit of the atoms `active`, as one of all `size` atoms."""
    mean = np.zeros((size, fit.mean.shape[1]), complex)
    covariance, prior = np.zeros((size, size), complex), np.zeros(size)
    mean[active], prior[active] = fit.mean, fit.prior
    covariance[np.ix_(active, active)] = fit.covariance
    return SparseFit(mean, covariance, prior, fit.noise_power, fit.iterations)
