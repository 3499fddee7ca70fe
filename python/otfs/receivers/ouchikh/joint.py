# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimation, pilot cancellation and detection in turn: Algorithm 3 of Ouchikh et al."""

from collections.abc import Callable

import numpy as np

from ..common.detectors import Likelihoods, message_passing
from ..common.observation import Observation
from ..common.sbl import SparseFit
from ..common.symbols import denoise
from .vbem import vbem


def vbem_mp(
    observation: Observation,
    estimate: Callable[..., SparseFit] = vbem,
    passes: int = 10,
    tolerance: float = 1e-6,
) -> tuple[SparseFit, Likelihoods, int]:
    """`observation.channel` cancels the pilots (35, 36), and `cancelled_equations` the data (37).
    The loop ends when the gains change by less than `tolerance` of their energy."""
    fit, settled, done = estimate(observation.pilot_equations()), False, 0
    while True:
        done += 1
        seen = message_passing(observation.channel(fit), observation.points)
        if settled or done >= passes:
            return fit, seen, done
        mean, variance = denoise(seen.estimates, seen.variances, observation.points)
        before, fit = fit.mean, estimate(observation.cancelled_equations(fit, mean, variance), fit)
        settled = np.sum(abs(fit.mean - before) ** 2) <= tolerance * np.sum(abs(before) ** 2)
