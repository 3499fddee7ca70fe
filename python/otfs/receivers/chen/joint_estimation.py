# SPDX-License-Identifier: GPL-3.0-or-later
"""SBL-JE (Algorithm 1) and its baselines: the channel and the clipping amplitude from the pilot."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..common.regression import NormalEquations, marginals, posterior
from ..common.sbl import update_noise, update_prior
from .clipping import Pilot, update_amplitude
from .grid import Grid

# By name: whether it learns the prior variances, and whether it estimates the amplitude.
ESTIMATORS = {
    "sbl-je": (True, True),
    "sbl-ce": (True, False),
    "mmse-je": (False, True),
    "mmse-ce": (False, False),
}


@dataclass(frozen=True)
class JointEstimate:
    gains: np.ndarray  # [K]
    prior: np.ndarray  # [K], the diagonal of Gamma
    amplitude: float  # infinite from an estimator that ignores clipping
    noise_power: float
    evidence: float  # the log-likelihood ratio of this amplitude to no clipping


class PilotEquations:
    """Phi^H Phi and Phi^H y at any amplitude. Within an interval the first is a quadratic in it."""

    def __init__(self, grid: Grid, pilot: Pilot, samples: np.ndarray) -> None:
        self.grid, self.pilot, self.samples = grid, pilot, samples[None]
        self._visits: Counter[int] = Counter()
        self._quadratics: dict[int, tuple[np.ndarray, ...]] = {}

    def _gram(self, amplitude: float) -> np.ndarray:
        interval = self.pilot.interval(amplitude)
        kept, phase = self.pilot.split(interval)
        self._visits[interval] += 1
        if self._visits[interval] < 3:  # three Gram matrices only pay where the amplitude stays
            return self.grid.gram(kept + amplitude * phase)
        if interval not in self._quadratics:
            constant, square, whole = map(self.grid.gram, (kept, phase, kept + phase))
            self._quadratics[interval] = constant, whole - constant - square, square
        constant, linear, square = self._quadratics[interval]
        return constant + amplitude * (linear + amplitude * square)

    def at(self, amplitude: float) -> NormalEquations:
        amplitude, samples = min(amplitude, self.pilot.peak), self.samples
        correlation = self.grid.correlate(self.pilot.clipped(amplitude), samples)
        energy = np.vdot(samples, samples).real
        return NormalEquations(self._gram(amplitude), correlation, energy, samples.size)


def iterate(
    grid: Grid,
    pilot: Pilot,
    samples: np.ndarray,
    noise_power: float | None,
    estimator: str = "sbl-je",
    amplitude: float = np.inf,
    prior_power: float = 1.0,
) -> Iterator[JointEstimate]:
    """The estimate after each EM iteration, without end, from the samples y [n] of the pilot.

    A `noise_power` of None is learnt too. `amplitude` is what the two CE estimators assume.
    """
    sparse, joint = ESTIMATORS[estimator]
    equations = PilotEquations(grid, pilot, samples)
    prior, evidence = np.full(grid.size, prior_power), 0.0
    noise = noise_power or 0.03 * float(np.mean(abs(samples) ** 2))
    solve = marginals if noise_power else posterior  # learning the noise takes all of (28)
    normal = equations.at(amplitude)
    if joint:
        mean, _ = marginals(normal, prior, noise)  # (39)
        amplitude, _ = update_amplitude(pilot, grid.channel(mean[:, 0]), samples)
    while True:
        if joint:
            normal = equations.at(amplitude)
        mean, covariance = solve(normal, prior, noise)  # (27), (28)
        if joint:
            amplitude, gained = update_amplitude(pilot, grid.channel(mean[:, 0]), samples)
            evidence = gained / noise
        if sparse:
            prior = update_prior(mean, covariance)  # (38)
        if noise_power is None:
            noise = update_noise(normal, mean, covariance)
        yield JointEstimate(mean[:, 0], prior, amplitude, noise, evidence)


def converge(
    estimates: Iterator[JointEstimate], iterations: int = 50, tolerance: float = 1e-6
) -> JointEstimate:
    """Lines 4 and 13 of Algorithm 1: run until the gains change by `tolerance` of their energy."""
    estimate = next(estimates)
    for _ in range(iterations - 1):
        before, estimate = estimate, next(estimates)
        change = np.sum(abs(estimate.gains - before.gains) ** 2)
        if change <= tolerance * np.sum(abs(estimate.gains) ** 2):
            break
    return estimate
