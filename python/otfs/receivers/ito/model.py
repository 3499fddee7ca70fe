# SPDX-License-Identifier: GPL-3.0-or-later
"""Ito et al.'s frequency-time model (20), in their letters: K delay bins, L slots, U paths, and
N = K L received values.

With a prefix in every slot, the N x N matrix of a path factors as

    Gamma_u[n, (j, k)] = structure[n, u, k] spreading[slot of n, j, k]

for Doppler bin j and delay bin k, so nothing of size N x N x U is ever formed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ... import _core
from ...otfs_python import frame_format
from ..common.frame import FrameModel
from ..decoder import Uncoded


class SlotModel:
    """How a format's cells make its slots, and how the slots reach the subcarriers."""

    def __init__(self, format: frame_format) -> None:
        if (format.guard, format.tx_antennas, format.blocks) != ("slot_prefix", 1, 1):
            raise ValueError(
                "Ito's receivers need one block from one antenna, with a prefix in every slot "
                "(guard: slot_prefix); use the profile ito, or another receiver"
            )
        if format.cells > _core.gabp_edges.max_symbols:
            raise ValueError(
                f"the grid has {format.cells} cells, and Ito's receivers take up to "
                f"{_core.gabp_edges.max_symbols}; use a smaller grid, or another receiver"
            )
        self.frame = FrameModel(format)
        self.slots, self.rows = format.doppler_bins, format.delay_bins
        self.amplitude = self.frame.amplitude[0, 0]  # [L, K]
        self.transform = self.frame.to_slots(np.eye(self.slots)).astype(np.complex64)  # [L, L]
        self.spreading = (self.transform[:, :, None] * self.amplitude).astype(np.complex64)
        self.pilots = fft.ifft(format.known[0, 0], axis=0, norm="ortho")  # [L, K], as slots

    @cached_property
    def edges(self) -> "_core.gabp_edges":
        return _core.gabp_edges(self.spreading)

    def to_slots(self, cells: np.ndarray) -> np.ndarray:
        """Data symbols [L, K] to slots [L, K], with the pilots."""
        return (self.pilots + self.transform @ (self.amplitude * cells)).astype(np.complex64)

    def slot_variance(self, variance: np.ndarray | float) -> np.ndarray:
        """The variance [L, K] of the slots' samples, from the data symbols'."""
        return (abs(self.transform) ** 2 @ (self.amplitude**2 * variance)).astype(np.float32)

    def _times(self, shift: int) -> np.ndarray:
        return self.frame.slot_starts[:, None] + shift + np.arange(self.rows)

    def observe(self, samples: np.ndarray, shift: int) -> np.ndarray:
        """(18): [n] samples to [N] subcarriers, reading each slot `shift` samples late."""
        return fft.fft(samples[self._times(shift)], norm="ortho").ravel().astype(np.complex64)

    def structure(self, taps: np.ndarray, shift: int) -> np.ndarray:
        """(21): each path's taps [U, lags, n] to [N, U, K]. What leaks in from other slots, when
        the prefix is too short, is left out."""
        rows, window = self.rows, self.frame.window.astype(np.float32)
        matrices = np.zeros((self.slots, rows, len(taps), rows), np.complex64)
        for lag in np.flatnonzero(taps.any(axis=(0, 2))):
            values = taps[:, lag, self._times(shift)].astype(np.complex64).T
            sent = np.arange(rows) + shift - lag
            (times,) = np.nonzero((sent >= -self.frame.format.guard_length) & (sent < rows))
            columns = sent[times] % rows
            matrices[:, times, :, columns] += values[times] * window[columns, None, None]
        spectra = fft.fft(matrices, axis=1, norm="ortho", overwrite_x=True)
        return spectra.reshape(-1, len(taps), rows)

    def leakage(self, tap_powers: np.ndarray) -> np.ndarray:
        """For each shift, the mean power that a slot takes from its neighbours."""
        late = np.arange(len(tap_powers)) - np.arange(len(tap_powers))[:, None]
        samples = np.maximum(late - self.frame.format.guard_length, 0) + np.maximum(-late, 0)
        return np.minimum(samples / self.rows, 1) @ tap_powers


@dataclass(frozen=True)
class Problem:
    """(22): find the gains h and the data x in y = sum over u of h_u Gamma_u x + noise."""

    model: SlotModel
    received: np.ndarray  # [N]
    structure: np.ndarray  # [N, U, K]
    prior_mean: np.ndarray  # [U]; zero in the paper
    prior_variance: np.ndarray  # [U]: phi, or zero for a gain that is known
    noise_power: float
    mcs: str
    decoder: Uncoded | None = None

    def symbol_priors(self) -> tuple[np.ndarray, np.ndarray] | None:
        """What the decoder adds to r / psi^r and 1 / psi^r [L, K], if it is in the loop."""
        if not (prior := self.decoder and self.decoder.natural_prior()):
            return None
        return self.model.frame.to_cells(prior[0])[0, 0], self.model.frame.to_cells(prior[1])[0, 0]

    @cached_property
    def power(self) -> np.ndarray:
        """[N, U, K]: |structure|^2."""
        return squared(self.structure)

    @property
    def by_slot(self) -> np.ndarray:
        """The structure as [L, K U, K]: for each slot, one matrix."""
        return self.structure.reshape(self.model.slots, -1, self.model.rows)

    def regressors(self, slots: np.ndarray) -> np.ndarray:
        """(23a): Omega [N, U], for slots [L, K]."""
        return (self.by_slot @ slots.astype(np.complex64)[:, :, None]).reshape(
            len(self.received), -1
        )

    def matrices(self, gains: np.ndarray) -> np.ndarray:
        """(23b): for gains [U], the matrices [L, K, K] from a slot's samples to its subcarriers."""
        summed = gains.astype(np.complex64) @ self.structure
        return summed.reshape(self.model.slots, self.model.rows, -1)

    def with_gains(self, gains: np.ndarray) -> "Problem":
        """With the gains taken as known, which leaves one path."""
        structure = self.matrices(gains).reshape(len(self.received), 1, -1)
        return replace(self, structure=structure, prior_mean=np.ones(1), prior_variance=np.zeros(1))


@dataclass(frozen=True)
class Solution:
    """(55) for each data symbol, and the gains."""

    symbols: np.ndarray  # [data_symbols]: r
    variance: np.ndarray  # [data_symbols]: psi^r
    gains: np.ndarray  # [U]
    iterations: int

    @classmethod
    def from_beliefs(
        cls,
        model: SlotModel,
        matched: np.ndarray,
        precision: np.ndarray,
        gains: np.ndarray,
        iterations: int,
    ) -> "Solution":
        """From r / psi^r and 1 / psi^r, as [L, K]."""
        variance = 1 / np.maximum(model.frame.to_symbols(precision).astype(float), 1e-12)
        return cls(model.frame.to_symbols(matched) * variance, variance, gains, iterations)


def squared(values: np.ndarray) -> np.ndarray:
    """|values|^2, without a square root."""
    return values.real**2 + values.imag**2


def gain_posterior(
    problem: Problem, matched: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(46): the mean and variance [..., U] of the gains, from q / psi^q and 1 / psi^q."""
    mean, variance = problem.prior_mean.astype(np.complex64), problem.prior_variance.astype("f4")
    shrink = 1 / (1 + variance * precision)
    return (mean + variance * matched) * shrink, variance * shrink
