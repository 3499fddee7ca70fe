# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimation, pilot cancellation and detection in turn: Algorithm 3 of Ouchikh et al."""

from collections.abc import Callable

import numpy as np

from ..common.detectors import Detector, Likelihoods, message_passing
from ..common.observation import Observation
from ..common.sbl import SparseFit
from .vbem import vbem


def vbem_mp(
    observation: Observation,
    estimate: Callable[..., SparseFit] = vbem,
    detect: Detector = message_passing,
    passes: int = 10,
    tolerance: float = 1e-4,
    first: SparseFit | None = None,
) -> tuple[SparseFit, Likelihoods, int]:
    """`observation.channel` cancels the pilots (35, 36), and `cancelled_equations` the data (37).
    The loop ends when the gains change by less than `tolerance` of their energy. `first` is the
    estimate from the pilots, if it has been made."""
    fit, settled, done = first or estimate(observation.pilot_equations(balanced=True)), False, 0
    while True:
        done += 1
        seen = detect(observation.channel(fit), observation.points)
        if settled or done >= passes or observation.decoder.finished:
            return fit, seen, done
        mean, _ = observation.decoder.posterior(seen.estimates, seen.variances)
        before, fit = fit.mean, estimate(observation.cancelled_equations(fit, mean), fit)
        settled = np.sum(abs(fit.mean - before) ** 2) <= tolerance * np.sum(abs(before) ** 2)
