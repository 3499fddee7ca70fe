# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the Doppler spectrum lies, behind a synchronizer that has shifted it.

A prediction one block ahead is only as good as the band that it assumes is narrow. The format gives
the band's width, and the pilot's evidence gives its centre.
"""

import numpy as np
from scipy import linalg

from ..common.regression import NormalEquations
from .grid import Grid

TEMPER = 2  # no real spectrum is flat, so the evidence overstates its case


def log_evidence(equations: NormalEquations, prior: np.ndarray, noise_power: float) -> float:
    """log p(y) for prior variances [K], less a term that does not depend on them."""
    root = np.sqrt(prior / noise_power)
    precision = equations.gram * np.outer(root, root) + np.eye(len(root))
    factor = linalg.cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
    whitened = linalg.solve_triangular(factor, root * equations.correlation[:, 0], lower=True)
    explained = np.vdot(whitened, whitened).real / noise_power
    return float(explained - 2 * np.log(factor.diagonal().real).sum())


class DopplerBand:
    """Weighs flat bands of `half_width` cycles a symbol, centred on each shift of a grid that
    leaves room for one."""

    def __init__(self, grid: Grid, half_width: float) -> None:
        self.grid, self._step = grid, grid.dopplers[1] - grid.dopplers[0]
        self._half_width = max(half_width, self._step)
        reach = grid.dopplers[-1] - self._half_width + self._step / 2
        self._centres = grid.dopplers[abs(grid.dopplers) <= reach]

    def _bands(self, dopplers: np.ndarray) -> np.ndarray:
        """[centres, shifts], each summing to 1. An edge is as wide as the centres' spacing."""
        inside = self._half_width - abs(dopplers - self._centres[:, None])
        bands = np.clip(inside / self._step + 0.75, 0, 1)
        return bands / bands.sum(axis=1, keepdims=True)

    def spectrum(
        self,
        sent: np.ndarray,
        samples: np.ndarray,
        powers: np.ndarray,
        noise_power: float,
        dopplers: np.ndarray,
    ) -> np.ndarray:
        """The expected share of the power at each of `dopplers`, given the taps' `powers` [L]."""
        equations, scores = self.grid.equations(sent, samples[None]), []
        for band in self._bands(self.grid.dopplers):
            prior = np.outer(powers, band).ravel()
            (atoms,) = np.nonzero(prior)
            scores.append(log_evidence(equations.subset(atoms), prior[atoms], noise_power))
        weights = np.exp((np.array(scores) - max(scores)) / TEMPER)
        return weights / weights.sum() @ self._bands(dopplers)
