# SPDX-License-Identifier: GPL-3.0-or-later
"""SP-I, the superimposed scheme of Mishra et al., as Ouchikh et al. describe it."""

import numpy as np

from ..common.detectors import Likelihoods, message_passing
from ..common.observation import Observation
from ..common.regression import NormalEquations, posterior
from ..common.sbl import SparseFit, expand


def sp_i(
    observation: Observation,
    powers: np.ndarray,
    noise_power: float,
    data_power: float,
    passes: int = 10,
    tolerance: float = 1e-4,
) -> tuple[SparseFit, Likelihoods]:
    """MMSE estimation and message passing in turn. It is given the paths: `powers` [K] is zero at
    every other atom. The data first counts as noise, and then serves as further pilots."""
    (paths,) = np.nonzero(powers)

    def mmse(equations: NormalEquations, disturbance: float) -> SparseFit:
        mean, covariance = posterior(equations.subset(paths), powers[paths], disturbance)
        return expand(
            len(powers), paths, SparseFit(mean, covariance, powers[paths], noise_power, 1)
        )

    fit = mmse(observation.pilot_equations(), noise_power + data_power * powers.sum())
    for _ in range(passes):
        seen = message_passing(observation.channel(fit), observation.points)
        mean, variance = observation.decoder.posterior(seen.estimates, seen.variances)
        doubt = data_power * variance.mean() * np.sum(abs(fit.mean) ** 2)
        before, fit = fit.mean, mmse(observation.frame_equations(mean, None), noise_power + doubt)
        if np.sum(abs(fit.mean - before) ** 2) <= tolerance * np.sum(abs(before) ** 2):
            break
    return fit, seen
