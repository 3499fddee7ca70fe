# SPDX-License-Identifier: GPL-3.0-or-later
"""The state-space model (52) to (55) that the Kalman filter runs on."""

from dataclasses import dataclass

import numpy as np

from ..common.regression import NormalEquations
from .detector import Decision
from .equalizer import BlockChannel
from .grid import Grid, lagged, with_prefix
from .kalman import Belief


@dataclass(frozen=True)
class Blocks:
    """A frame's data blocks, with their prefixes removed."""

    samples: np.ndarray  # [blocks, MN]
    noise_power: float
    period: int  # samples from one block to the next
    advance: int = 0  # see BlockChannel


class Tracker:
    """The state is the gains that are `active`: those whose prior variance [K] is over `floor`.

    Within a block, each tap is a sum of a few shapes, its principal components over the same floor.
    `view` [m, active] gives their weights.
    """

    def __init__(self, grid: Grid, prior: np.ndarray, blocks: Blocks, floor: float) -> None:
        self.grid, self.blocks = grid, blocks
        floor = min(floor, 0.1 * prior.max())
        (self.active,) = np.nonzero(prior > floor)
        self.transition = grid.transition(blocks.period)[self.active]
        self.prior = prior[self.active]
        mixture, shapes = grid.factors
        taps, _, shifts = mixture.shape
        roots = np.sqrt(prior * (prior > floor)).reshape(taps, 1, shifts)
        turns, values, _ = np.linalg.svd(mixture * roots, full_matrices=False)
        self._delays, which = np.nonzero(values**2 > 0.1 * floor * grid.length)
        chosen = turns[self._delays, :, which]  # [m, r]
        self._shapes = chosen @ shapes
        self._sums = (np.arange(taps)[:, None] == self._delays).astype(float)  # [L, m]
        self._used = slice(self._delays.min(), self._delays.max() + 1)
        weights = np.einsum("mr,mrg->mg", chosen.conj(), mixture[self._delays])
        view = self._sums.T[:, :, None] * weights[:, None]
        self.view = view.reshape(len(chosen), -1)[:, self.active]
        self._same_tap = self._delays[:, None] == self._delays
        self._chosen, self._common = chosen, shapes

    def channel(self, seen: np.ndarray) -> BlockChannel:
        """H, from `view @ gains`. It spans only the taps that are tracked, to narrow its band."""
        diagonals = (self._sums[self._used] * seen) @ self._chosen @ self._common
        return BlockChannel(diagonals, self.blocks.advance - self._used.start)

    def channel_error(self, seen: Belief) -> np.ndarray:
        """The variance [MN] of the channel's error at each sample, summed over the taps."""
        summed = self._chosen.T @ (seen.covariance * self._same_tap) @ self._chosen.conj()
        return np.maximum(np.sum(self._common * (summed @ self._common.conj()), axis=0).real, 0)

    def measure(
        self, samples: np.ndarray, decision: Decision, channel: BlockChannel
    ) -> NormalEquations:
        """(55) at unit noise power. The part of the signal that is in doubt counts as noise."""
        taps = self.grid.shape[1]
        sent = lagged(with_prefix(decision.clipped, taps, self.blocks.advance), taps)
        unknown = decision.doubt * np.sum(abs(channel.diagonals) ** 2, axis=0)
        weights = 1 / (self.blocks.noise_power + unknown)
        return NormalEquations.from_atoms(sent[self._delays] * self._shapes, samples, weights)
