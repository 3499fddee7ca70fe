# SPDX-License-Identifier: GPL-3.0-or-later
"""The Bayesian Cramer-Rao bounds of the estimate from the pilot block."""

import numpy as np

from ..common.regression import NormalEquations, posterior
from .clipping import Pilot
from .grid import Grid


def joint_bounds(
    grid: Grid,
    pilot: Pilot,
    gains: np.ndarray,
    prior: np.ndarray,
    amplitude: float,
    noise_power: float,
) -> tuple[float, np.ndarray]:
    """(47) and (48): the amplitude's least variance, and the least covariance [K, K] of the gains.

    `gains` [K] are the true ones and `prior` [K] their variances. If the pilot is not clipped,
    the first bound is infinite and the second is that of a linear amplifier.
    """
    atoms = grid.atoms(pilot.clipped(amplitude))
    slope = gains @ grid.atoms(pilot.split(pilot.interval(amplitude))[1])  # dy / dA
    normal = NormalEquations.from_atoms(atoms, slope)
    coupled, known_amplitude = posterior(normal, prior, noise_power)  # D1 P^H, and D1 of (49)
    if amplitude >= pilot.peak:
        return np.inf, known_amplitude
    # (42), less what the unknown gains take from it
    information = 2 * (normal.energy - np.vdot(normal.correlation, coupled).real) / noise_power
    return 1 / information, known_amplitude + coupled @ coupled.conj().T / information
