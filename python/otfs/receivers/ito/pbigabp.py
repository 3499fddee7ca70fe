# SPDX-License-Identifier: GPL-3.0-or-later
"""Algorithm 1 of Ito et al.: parametric bilinear Gaussian belief propagation.

Every received value n keeps its own replica of each gain and symbol. The N x M edges of the symbols
live in `_core.gabp_edges`, which sums them along the Doppler axis; all else is here.
"""

from dataclasses import dataclass

import numpy as np

from ... import _core
from .model import Problem, Solution, gain_posterior, squared

# An early stop needs one of these. In a deep fade the estimates creep for many iterations, so a
# looser limit on their change costs decibels.
CERTAIN = 1e-4  # the symbols' mean variance
SETTLED = 1e-5  # the estimates' change in an iteration, over their variance


@dataclass(frozen=True)
class DataReplicas:
    """What each node believes of its slot's samples."""

    variance: np.ndarray  # [N, K]
    omega: np.ndarray  # [N, U]: line 7
    spread: np.ndarray  # [N, U]: the sum over m of psi^x |gamma|^2


@dataclass(frozen=True)
class GainReplicas:
    """What each node believes of the gains."""

    mean: np.ndarray  # [N, U]
    variance: np.ndarray  # [N, U]
    channel: np.ndarray  # [N, K]: line 17, without the spreading


def _over_rows(structure: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (structure @ values[:, :, None])[:, :, 0]


def _over_paths(structure: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (values[:, None] @ structure)[:, 0]


def data_replicas(problem: Problem, mean: np.ndarray, variance: np.ndarray) -> DataReplicas:
    """Lines 6 and 7, from the data's part [N, K] of each node's slot."""
    slots = mean + np.repeat(problem.model.pilots, problem.model.rows, axis=0)
    omega = _over_rows(problem.structure, slots)
    return DataReplicas(variance, omega, _over_rows(problem.power, variance))


def gain_replicas(problem: Problem, matched: np.ndarray, precision: np.ndarray) -> GainReplicas:
    """Lines 13 to 17, from mu^h and rho^h [N, U]: each node leaves out its own."""
    others = np.maximum(precision.sum(axis=0) - precision, 0)
    mean, variance = gain_posterior(problem, matched.sum(axis=0) - matched, others)
    return GainReplicas(mean, variance, _over_paths(problem.structure, mean))


def residual(
    problem: Problem, data: DataReplicas, gains: GainReplicas
) -> tuple[np.ndarray, np.ndarray]:
    """Each received value less every replica, and the variance of that; both [N]."""
    error = problem.received - np.einsum("nu,nu->n", gains.mean, data.omega)
    of_data = np.einsum("nk,nk->n", data.variance, squared(gains.channel))
    of_gains = np.einsum("nu,nu->n", gains.variance, squared(data.omega) + data.spread)
    return error, of_data + of_gains + np.float32(problem.noise_power)


def gain_beliefs(
    problem: Problem, data: DataReplicas, gains: GainReplicas
) -> tuple[np.ndarray, np.ndarray]:
    """Lines 8 to 12 ahead of the damping: mu^h and rho^h [N, U].

    Line 10 is the residual's variance with path u's terms exchanged for those of its prior.
    """
    error, variance = residual(problem, data, gains)
    overlap = _over_rows(problem.structure, data.variance * gains.channel.conj())
    prior_power = (problem.prior_variance + abs(problem.prior_mean) ** 2).astype(np.float32)
    xi = variance[:, None] - 2 * (gains.mean * overlap).real - gains.variance * squared(data.omega)
    xi += (squared(gains.mean) - gains.variance + prior_power) * data.spread
    weight = 1 / np.maximum(xi, np.float32(problem.noise_power))
    cancelled = error[:, None] + gains.mean * data.omega
    return data.omega.conj() * cancelled * weight, squared(data.omega) * weight


def symbol_beliefs(
    problem: Problem, data: DataReplicas, gains: GainReplicas, damping: float
) -> tuple[np.ndarray, np.ndarray]:
    """Lines 17 to 22 on every edge, and their sums (55) as r / psi^r and 1 / psi^r [L, K]."""
    cross = _over_paths(problem.structure, gains.variance * data.omega.conj())
    uncertainty = _over_paths(problem.power, gains.variance)
    error, variance = residual(problem, data, gains)
    return problem.model.edges.combine(
        gains.channel, cross, uncertainty, error, variance, problem.noise_power, damping
    )


def pbigabp(
    problem: Problem, iterations: int, damping: float, stop_early: bool = False
) -> Solution:
    """Algorithm 1. With every gain known it is plain GaBP."""
    model, bits = problem.model, _core.mcs(problem.mcs).bits_per_symbol
    model.edges.reset()
    variance = np.repeat(model.slot_variance(1.0), model.rows, axis=0)
    data = data_replicas(problem, np.zeros(variance.shape, np.complex64), variance)
    mu, rho = np.zeros_like(data.omega), np.zeros_like(data.spread)
    gains = gain_replicas(problem, mu, rho)
    before, certain = np.zeros((model.slots, model.rows)), 0
    for done in range(1, iterations + 1):
        step = damping if done > 1 else 1.0
        if problem.prior_variance.any():
            fresh_mu, fresh_rho = gain_beliefs(problem, data, gains)
            mu += step * (fresh_mu - mu)
            rho += step * (fresh_rho - rho)
            gains = gain_replicas(problem, mu, rho)
        matched, precision = symbol_beliefs(problem, data, gains, step)
        now = matched / np.maximum(precision, 1e-12)
        change, before = np.mean(squared(now - before) * precision), now
        if done == iterations or (stop_early and (certain > 1 or (done > 2 and change < SETTLED))):
            break
        if problem.decoder:
            found = Solution.from_beliefs(model, matched, precision, gains.mean[0], done)
            if problem.decoder.check(found.symbols, found.variance):
                break
        if priors := problem.symbol_priors():
            model.edges.add_priors(*priors)
        data = data_replicas(problem, *model.edges.denoise(bits))
        certain = certain + 1 if data.variance.mean() < CERTAIN else 0
    estimate, _ = gain_posterior(problem, mu.sum(axis=0), rho.sum(axis=0))
    return Solution.from_beliefs(model, matched, precision, estimate, done)
