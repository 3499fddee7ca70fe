# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimation, pilot cancellation and detection in turn: Algorithm 3 of Ouchikh et al."""

from collections.abc import Callable

import numpy as np

from ..common.detectors import Detector, Likelihoods, message_passing
from ..common.observation import Observation
from ..common.sbl import SparseFit
from ..common.symbols import denoise
from .vbem import vbem


def vbem_mp(
    observation: Observation,
    estimate: Callable[..., SparseFit] = vbem,
    detect: Detector = message_passing,
    passes: int = 10,
    tolerance: float = 1e-4,
) -> tuple[SparseFit, Likelihoods, int]:
    """`observation.channel` cancels the pilots (35, 36), and `cancelled_equations` the data (37).
    The loop ends when the gains change by less than `tolerance` of their energy."""
    fit, settled, done = estimate(observation.pilot_equations(balanced=True)), False, 0
    while True:
        done += 1
        seen = detect(observation.channel(fit), observation.points)
        if settled or done >= passes:
            return fit, seen, done
        mean, _ = denoise(seen.estimates, seen.variances, observation.points)
        before, fit = fit.mean, estimate(observation.cancelled_equations(fit, mean), fit)
        settled = np.sum(abs(fit.mean - before) ** 2) <= tolerance * np.sum(abs(before) ** 2)
