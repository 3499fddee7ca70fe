# SPDX-License-Identifier: GPL-3.0-or-later
"""The Kalman filter and smoother (56) to (61), in information form.

The filter's state is a `NormalEquations` at unit noise power. With Gamma the prior variances, its
`gram` is P^-1 - Gamma^-1 and its `correlation` is P^-1 h. T is diagonal and unitary, so it leaves
Gamma alone, and Gamma can be learnt while the filter runs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..common.regression import NormalEquations, posterior


@dataclass(frozen=True)
class Belief:
    mean: np.ndarray  # [K]
    covariance: np.ndarray  # [K, K]

    def through(self, view: np.ndarray) -> "Belief":
        """The belief about `view @ gains`."""
        return Belief(view @ self.mean, view @ self.covariance @ view.conj().T)


def initial_state(gains: np.ndarray, prior: np.ndarray) -> NormalEquations:
    """Line 2 of Algorithm 2: the mean is `gains` [K], and P is Gamma."""
    return NormalEquations(np.zeros((len(prior),) * 2, complex), (gains / prior)[:, None], 0, 0)


def belief(state: NormalEquations, prior: np.ndarray) -> Belief:
    """h and P."""
    mean, covariance = posterior(state, prior, 1.0)
    return Belief(mean[:, 0], covariance)


def predict(state: NormalEquations, transition: np.ndarray) -> NormalEquations:
    """(56) and (57), for T's diagonal [K]."""
    gram = state.gram * np.outer(transition, transition.conj())
    return replace(state, gram=gram, correlation=transition[:, None] * state.correlation)


def update(state: NormalEquations, block: NormalEquations, view: np.ndarray) -> NormalEquations:
    """(58) to (60), for a block's equations in the m combinations `view @ gains`."""
    back = view.conj().T
    return state + replace(
        block, gram=back @ (block.gram @ view), correlation=back @ block.correlation
    )


def correct(prediction: Belief, block: NormalEquations) -> Belief:
    """(58) to (60) for the m combinations alone, whose covariance may be singular."""
    spread = prediction.covariance
    system = np.eye(len(spread)) + spread @ block.gram
    factors = linalg.lu_factor(system, overwrite_a=True, check_finite=False)
    covariance = linalg.lu_solve(factors, spread, check_finite=False)
    mismatch = block.correlation[:, 0] - block.gram @ prediction.mean
    return Belief(prediction.mean + covariance @ mismatch, covariance)


def smooth(last: np.ndarray, transition: np.ndarray, blocks: int) -> np.ndarray:
    """(61): the gains [blocks, K] of the blocks up to the one whose filtered gains are `last`."""
    return last * transition.conj() ** np.arange(blocks)[::-1, None]
