# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler grid (16) to (22), over one stretch of a longer signal."""

from functools import cached_property, lru_cache

import numpy as np

from ..common.dictionary import Dictionary


def with_prefix(block: np.ndarray, taps: int, advance: int = 0) -> np.ndarray:
    """A block [MN] behind the L - 1 samples that a cyclic prefix puts ahead of it, as it reaches a
    window that is read `advance` samples late."""
    return block[np.arange(1 - taps + advance, len(block) + advance) % len(block)]


def lagged(sent: np.ndarray, taps: int) -> np.ndarray:
    """[L - 1 + n] to a view [L, n] of the signal at each delay."""
    sent, step = np.ascontiguousarray(sent), sent.itemsize
    return np.ndarray((taps, len(sent) - taps + 1), sent.dtype, sent, 0, (step, step))[::-1]


@lru_cache(maxsize=4)
def _phases(grid: Dictionary, first: int, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(grid.dopplers, np.arange(first, first + count)))


class Grid(Dictionary):
    """A dictionary whose signals are [L - 1 + n]: they begin with what was sent before the stretch.
    The gains h [K] hold their phases at the stretch's first sample."""

    def _shifted(self, sent: np.ndarray) -> np.ndarray:
        return lagged(sent, self.shape[1])

    def channel(self, gains: np.ndarray) -> np.ndarray:
        """(17): gains [K] to the diagonals [L, n] of H."""
        return self.taps(gains[:, None])[0, 0]

    def channel_at(self, gains: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The same at any consecutive `times`, counted from the stretch's first sample."""
        rotated = (gains * self._lag_phases).reshape(self.shape[1:])
        return rotated @ _phases(self, int(times[0]), len(times))

    def transition(self, samples: int) -> np.ndarray:
        """(53): the diagonal [K] of T, for a stretch that starts `samples` later."""
        return np.tile(np.exp(2j * np.pi * self.dopplers * samples), self.shape[1])

    @cached_property
    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """A mixture [L, r, G] and shapes [r, n]: tap l is `(mixture[l] @ h[l]) @ shapes`.

        Over one block, shifts a fraction of a bin apart are nearly dependent, so r is well below G.
        What is dropped lies more than 70 dB down.
        """
        left, values, shapes = np.linalg.svd(self.phases, full_matrices=False)
        rank = np.count_nonzero(values > 3e-4 * values[0])
        rotations = self._lag_phases.reshape(self.shape[1], 1, -1)
        return (left * values).T[:rank] * rotations, shapes[:rank]
