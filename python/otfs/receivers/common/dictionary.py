# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler dictionary of a physical channel."""

from functools import cached_property

import numpy as np

from ...otfs_python import frame_format
from .regression import NormalEquations
from .taps import delayed

MAX_ATOMS = 2048
MAX_TABLE = 1 << 24  # complex values in the table of Doppler phases: 256 MB


class Dictionary:
    """Atom (t, l, g) is `sent[t, n - l] exp(j 2 pi dopplers[g] (n - l))`, in that order.

    Whole-symbol delays span any off-grid delay, the pulse's tails included. Evenly spaced Doppler
    shifts span off-grid ones well once they are half a bin apart, or closer.
    """

    def __init__(self, taps: int, dopplers: np.ndarray, length: int, tx_antennas: int = 1) -> None:
        self.dopplers = np.asarray(dopplers, float)
        self.length = length
        self.shape = (tx_antennas, taps, len(dopplers))
        self.size = tx_antennas * taps * len(dopplers)
        if self.size > MAX_ATOMS or 2 * len(dopplers) * length > MAX_TABLE:
            raise ValueError(
                f"the dictionary has {self.size} atoms ({len(dopplers)} Doppler shifts) of "
                f"{length} samples, past the limit of {MAX_ATOMS} atoms or {MAX_TABLE // 2} shifts "
                "times samples; lower max_delay_s or max_doppler_hz, or use a shorter frame"
            )
        steps = np.diff(self.dopplers)
        if not np.allclose(steps, steps[:1], rtol=1e-6, atol=0):
            raise ValueError("the dictionary's Doppler shifts must be evenly spaced")
        self.phases = np.exp(2j * np.pi * np.outer(self.dopplers, np.arange(length)))  # [G, n]
        lags = np.exp(-2j * np.pi * np.outer(np.arange(taps), self.dopplers))
        self._lag_phases = np.tile(lags.ravel(), tx_antennas)

    @classmethod
    def for_format(
        cls, format: frame_format, oversampling: float = 2, margin_bins: float = 0.5
    ) -> "Dictionary":
        """All of `channel_taps`, and Doppler shifts of both signs. A bin is one cycle a frame;
        it holds `oversampling` shifts. `margin_bins` allows for a residual carrier offset."""
        if not 1 <= oversampling <= 64:
            raise ValueError(f"oversampling is {oversampling}; it must be from 1 to 64")
        length = format.received_length
        bins = format.max_doppler_hz / format.symbol_rate * length + margin_bins
        half = int(np.ceil(bins * oversampling - 1e-6))
        dopplers = np.arange(-half, half + 1) / (oversampling * length)
        return cls(format.channel_taps, dopplers, length, format.tx_antennas)

    @property
    def groups(self) -> np.ndarray:
        """[K] labels that tie the transmit antennas' atoms of one delay and Doppler shift."""
        return np.arange(self.size) % (self.shape[1] * self.shape[2])

    @cached_property
    def _difference_phases(self) -> np.ndarray:
        """[2 G - 1, n], for every difference between two shifts in rising order."""
        rising = self.phases * self.phases[0].conj()
        return np.concatenate([rising[:0:-1].conj(), rising])

    @cached_property
    def _differences(self) -> np.ndarray:
        """[G, G]: the row of `_difference_phases` for the second shift less the first."""
        shifts = np.arange(self.shape[2])
        return shifts - shifts[:, None] + shifts[-1]

    def _shifted(self, sent: np.ndarray) -> np.ndarray:
        return delayed(sent, self.shape[1]).reshape(-1, self.length)

    def atoms(self, sent: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """The dictionary itself [K, n], or some of its atoms. The other methods do without it."""
        chosen = np.arange(self.size) if chosen is None else chosen
        taps, shifts = np.divmod(chosen, self.shape[2])
        return self._shifted(sent)[taps] * self.phases[shifts] * self._lag_phases[chosen, None]

    def gram(
        self,
        sent: np.ndarray,
        weights: np.ndarray | None = None,
        variance: np.ndarray | None = None,
    ) -> np.ndarray:
        """Phi^H diag(weights) Phi [K, K], or its expectation if `sent` has `variance` [T, n].

        An entry depends on the two Doppler shifts only through their difference.
        """
        shifted = self._shifted(sent)
        weights = np.ones(self.length) if weights is None else weights
        left, table = shifted.conj() * weights, self._difference_phases.T
        count = len(shifted)
        sums = np.empty((count, count, table.shape[1]), complex)
        for row in range(count):
            sums[row, row:] = (left[row] * shifted[row:]) @ table
            sums[row + 1 :, row] = sums[row, row + 1 :, ::-1].conj()
        if variance is not None:
            sums[np.diag_indices(count)] += (self._shifted(variance) * weights) @ table
        gram = sums[:, :, self._differences].transpose(0, 2, 1, 3).reshape(self.size, self.size)
        return gram * np.outer(self._lag_phases.conj(), self._lag_phases)

    def correlate(self, sent: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Phi^H y [K, R], for samples [R, n]."""
        sums = (self._shifted(sent) * samples.conj()[:, None]) @ self.phases.T
        return (sums.reshape(len(samples), -1) * self._lag_phases).conj().T

    def equations(
        self,
        sent: np.ndarray,
        samples: np.ndarray,
        weights: np.ndarray | None = None,
        variance: np.ndarray | None = None,
    ) -> NormalEquations:
        """For samples [R, n] of `sent` [T, n]. Weights [n] of one over the variance of all that is
        not modelled leave a noise power of 1."""
        weighted = samples if weights is None else samples * weights
        return NormalEquations(
            self.gram(sent, weights, variance),
            self.correlate(sent, weighted),
            np.vdot(samples, weighted).real,
            self.length if weights is None else int(np.count_nonzero(weights)),
        )

    def taps(self, gains: np.ndarray) -> np.ndarray:
        """Gains [K, R] to taps [R, T, L, n]."""
        rotated = (gains.T * self._lag_phases).reshape(-1, self.shape[2])
        return (rotated @ self.phases).reshape(-1, *self.shape[:2], self.length)

    def tap_variance(self, covariance: np.ndarray) -> np.ndarray:
        """The variance [T, L, n] of each tap's error, from the gains' covariance [K, K]."""
        shifts = self.shape[2]
        count = self.size // shifts
        rotations = self._lag_phases.reshape(count, shifts)
        blocks = np.einsum("agah->agh", covariance.reshape(count, shifts, count, shifts))
        blocks = blocks * rotations[:, :, None] * rotations[:, None].conj()
        # The blocks are Hermitian, so the differences of one sign give the others.
        sums = np.stack([blocks.diagonal(-d, 1, 2).sum(axis=1) for d in range(shifts)], axis=1)
        sums[:, 1:] *= 2
        variance = np.maximum((sums @ self._difference_phases[shifts - 1 :]).real, 0)
        return variance.reshape(*self.shape[:2], self.length)
