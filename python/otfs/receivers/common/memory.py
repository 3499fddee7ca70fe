# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel's powers on the delay-Doppler grid, carried from one frame to the next.

Learning them from nothing is most of a sparse Bayesian receiver's work, and they change far more
slowly than the gains. So a receiver first tries a frame on the few atoms that mattered before, and
runs its paper's whole method only if the CRC then fails.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...otfs_python import frame_format
from ..base import Frame, Timing
from .dictionary import Dictionary
from .regression import NormalEquations, posterior
from .sbl import SparseFit, update_prior
from .symbols import constellation

MEMORY = 0.7  # the share of the earlier frames in the stored powers
MEMORY_FRAMES = 50  # a longer gap leaves nothing to carry over
SKIRT = 0.01  # of an atom's power, lent to each neighbour so that the support can follow a path
# The weakest atoms are left out, up to the lower of these shares. The first is of the signal over
# the constellation's size, which for QPSK is 10 dB under the noise that its weakest code tolerates.
LEFT_OUT_OF_SIGNAL = 0.02
LEFT_OUT_OF_NOISE = 0.15  # which biases the SNR reported by 0.6 dB at most
TYPICAL_NOISE = 0.01  # of the power received; a first value, ahead of any estimate
MIN_NOISE = 1e-5  # of the power received; the pulse's tails past the last tap are about this strong


@dataclass(frozen=True)
class Support:
    """The atoms worth estimating in a frame."""

    dictionary: Dictionary
    atoms: np.ndarray  # their indices
    prior: np.ndarray  # their variances
    left_out: float  # the power expected in all the others

    @classmethod
    def of(
        cls, dictionary: Dictionary, powers: np.ndarray, noise_power: float, mcs: str
    ) -> "Support":
        """The strong ones of `powers` [K], and their neighbours."""
        grid = powers.reshape(dictionary.shape)
        powers = (grid + SKIRT * ndimage.maximum_filter(grid, (1, 3, 3))).ravel() + 1e-100
        share = min(LEFT_OUT_OF_SIGNAL / len(constellation(mcs)), LEFT_OUT_OF_NOISE * noise_power)
        rising = np.argsort(powers)
        weak = np.cumsum(powers[rising]) < share * powers.sum()
        atoms = np.sort(rising[~weak])
        return cls(dictionary, atoms, powers[atoms], float(powers[rising[weak]].sum()))

    def fit(self, equations: NormalEquations, noise_power: float | None = None) -> SparseFit:
        """One EM step, on equations in these atoms alone. Unless it is given, the noise power is
        the residual's, over the samples that the gains leave free."""
        mean, covariance = posterior(equations, self.prior, noise_power or TYPICAL_NOISE)
        if noise_power is None:
            used = np.vdot(covariance, equations.gram).real / TYPICAL_NOISE
            free = max(equations.count - used, 1) * mean.shape[1]
            return self.fit(equations, max(equations.residual(mean) / free, MIN_NOISE))
        return SparseFit(mean, covariance, update_prior(mean, covariance), noise_power, 1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values [atoms, ...] as [K, ...], with zeros for the atoms left out."""
        every = np.zeros((self.dictionary.size, *values.shape[1:]), values.dtype)
        every[self.atoms] = values
        return every

    def refit(self, sent: np.ndarray, samples: np.ndarray, weights: np.ndarray) -> "Refit":
        """The channel that a decoded frame shows, from all that was `sent` [T, n]. A loop that a
        good CRC has ended early would otherwise report its rough first estimate."""
        atoms = self.dictionary.atoms(sent, self.atoms)
        fit = self.fit(NormalEquations.from_atoms(atoms, samples, weights))
        taps = self.dictionary.taps(self.spread(fit.mean))
        return Refit(taps, fit.noise_power, self.spread(fit.prior))


@dataclass(frozen=True)
class Refit:
    taps: np.ndarray  # [R, T, L, n]
    noise_power: float
    powers: np.ndarray  # [K]


class ChannelMemory:
    """Powers are [K], for frames scaled to unit power."""

    def __init__(self, dictionary: Dictionary, format: frame_format) -> None:
        self._dictionary = dictionary
        self._rate, self._frame_length = format.symbol_rate, format.frame_length
        self._stored: tuple[np.ndarray, Timing] | None = None
        self._noise_power = TYPICAL_NOISE

    def forget(self) -> None:
        self._stored = None

    def recall(self, timing: Timing | None) -> np.ndarray | None:
        """The powers, moved by the change in the carrier offset that the synchronizer removed."""
        if timing is None or self._stored is None:
            return None
        (powers, then), shifts = self._stored, self._dictionary.dopplers
        change = (timing.carrier_offset_hz - then.carrier_offset_hz) / self._rate
        gap = (timing.time_s - then.time_s) * self._rate / self._frame_length
        if not 0 < gap < MEMORY_FRAMES or abs(change) > shifts[-1]:
            return None
        # Linear interpolation, as a matrix from the old shifts to the new.
        move = np.maximum(1 - abs(shifts + change - shifts[:, None]) / (shifts[1] - shifts[0]), 0)
        moved = (powers.reshape(-1, len(shifts)) @ move).ravel()
        return moved if moved.any() else None

    def support(self, frame: Frame) -> Support | None:
        """The strongest atoms of the earlier frames and their neighbours, if there were any."""
        powers = self.recall(frame.timing)
        if powers is None:
            return None
        return Support.of(self._dictionary, powers, self._noise_power, frame.mcs)

    def remember(self, timing: Timing | None, powers: np.ndarray, noise_power: float) -> None:
        """Average in one frame's powers."""
        earlier = self.recall(timing)
        powers = powers if earlier is None else MEMORY * earlier + (1 - MEMORY) * powers
        self._stored, self._noise_power = (powers, timing) if timing else None, noise_power
