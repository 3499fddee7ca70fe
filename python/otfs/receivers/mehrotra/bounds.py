# SPDX-License-Identifier: GPL-3.0-or-later
"""The Bayesian Cramer-Rao bound, and the efficiencies of Table II."""

import numpy as np

from ..common.paths import Paths
from ..common.regression import NormalEquations, posterior
from ..common.taps import delayed
from .model import SlotModel


def bcrb(
    model: SlotModel,
    sent: np.ndarray,
    mask: np.ndarray,
    paths: Paths,
    powers: np.ndarray,
    noise_power: float,
) -> float:
    """(75) to (77): the least mean |dH_DD|^2 for each receive antenna, summed over distinct slots.

    All of `sent` [T, n] is known at the samples in `mask` [n]. The true Lambda is zero but at the
    paths, where it is `powers` [P], so only their atoms count; they need not lie on a grid.
    """
    senders, pulses = len(sent), paths.pulses()
    phases = np.exp(2j * np.pi * paths.dopplers[:, None] * model.clock)
    atoms = (pulses @ delayed(sent, paths.tap_count) * phases).reshape(-1, len(mask))
    equations = NormalEquations.from_atoms(atoms, np.zeros(len(mask)), mask)
    _, inverse_information = posterior(equations, np.tile(powers, senders), noise_power)
    bands = pulses[:, :, None] * model.pulses
    zeta = (bands[:, :, None] * phases[:, None, model.distinct_times]).reshape(len(paths), -1)
    overlap = np.kron(np.eye(senders), zeta.conj() @ zeta.T)
    return float(np.vdot(overlap, inverse_information).real)


def embedded_efficiency(cells: int, taps: int, shifts: int, tx_antennas: int = 1) -> float:
    """The share of cells that embedded pilots leave to data, for M_tau taps and N_nu shifts."""
    guarded = (tx_antennas * taps + taps + tx_antennas) * (2 * shifts + 1)
    return 1 - guarded / (cells * tx_antennas)
