# SPDX-License-Identifier: GPL-3.0-or-later
"""The delays and Dopplers that Ito et al. take as given, learnt from the preamble and from frames.

They are kept as powers on the shared delay-Doppler grid. Neighbouring atoms are nearly parallel,
which a matched-filter method cannot bear, so its "paths" are the principal components of what the
preamble leaves unknown of the channel. These are orthogonal, and their gains are independent.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..base import Timing
from ..common.dictionary import Dictionary
from ..common.frame import FrameModel
from ..common.regression import posterior
from ..common.sbl import sbl
from ..common.taps import apply_taps

MAX_COMPONENTS = 32
NEGLIGIBLE = 0.03  # of the noise: the weakest components that add up to this are left out
MIN_NOISE = 1e-5  # of the received power; single precision follows no further
MEMORY = 0.7  # the share of the earlier frames in the stored powers
MEMORY_FRAMES = 50  # a longer gap leaves nothing to carry over
SURPRISE = 0.02  # the share of each tap's power that may lie at any Doppler shift
EM_STEPS = 4  # more would settle on Doppler shifts that one frame cannot resolve


@dataclass(frozen=True)
class Components:
    """The channel as `sum of h[u] taps[u]`. The first is the preamble's prediction, of gain 1."""

    taps: np.ndarray  # [U, lags, n]
    mean: np.ndarray  # [U]
    variance: np.ndarray  # [U]
    tap_powers: np.ndarray  # [lags]
    noise_power: float  # with the components left out


class ChannelStatistics:
    """For each frame: `begin`, then `components` and `learn` in turn, then `remember`."""

    def __init__(self, model: FrameModel) -> None:
        self.model, format = model, model.format
        self.dictionary = Dictionary.for_format(format)
        self._preamble = model.interior * (np.arange(model.length) < format.preamble_length)
        body = (model.interior - self._preamble) / format.body_length
        nothing = np.zeros((1, model.length), complex)
        energy = self.dictionary.gram(nothing, body, np.ones(nothing.shape))
        self._root = linalg.cholesky(energy + 1e-9 * np.eye(len(energy)))
        self._stored: tuple[np.ndarray, Timing] | None = None

    def forget(self) -> None:
        self._stored = None

    def _earlier_powers(self, timing: Timing | None) -> np.ndarray | None:
        """[lags, shifts], moved by the change in the carrier offset that was removed."""
        if timing is None or self._stored is None:
            return None
        (powers, then), rate = self._stored, self.model.format.symbol_rate
        shifts = self.dictionary.dopplers
        change = (timing.carrier_offset_hz - then.carrier_offset_hz) / rate
        gap = (timing.time_s - then.time_s) * rate / self.model.length
        if not 0 < gap < MEMORY_FRAMES or abs(change) > shifts[-1]:
            return None
        return np.array([np.interp(shifts + change, shifts, row, 0, 0) for row in powers])

    def begin(self, samples: np.ndarray, mcs: str, timing: Timing | None) -> None:
        """Each tap's power and the noise come from the preamble, and the Doppler spectra from the
        earlier frames. With none, the pilots give a first idea."""
        self._samples, self._mcs, self._timing = samples, mcs, timing
        _, lags, shifts = self.dictionary.shape
        pilots = self.model.pilots(mcs)
        self._equations = self.dictionary.equations(pilots, samples, self._preamble)
        fit = sbl(
            self._equations, groups=np.arange(lags * shifts) // shifts, iterations=6, fast=True
        )
        self.noise_power = max(fit.noise_power, MIN_NOISE)
        self._powers = self._flat = np.maximum(fit.prior, 1e-3 * MIN_NOISE).reshape(lags, shifts)
        self._earlier = self._earlier_powers(timing)
        if self._earlier is None:
            size = self.model.format.data_symbols
            self.learn(np.zeros(size), np.ones(size))
        else:
            self._powers = self._earlier + SURPRISE * self._flat
            # A tap that the timing has moved, or that has just appeared, takes the mean spectrum.
            missing = np.maximum(self._flat.sum(axis=1) - 3 * self._powers.sum(axis=1), 0)
            self._powers += np.outer(missing, self._powers.sum(axis=0) / self._powers.sum())

    def learn(self, mean: np.ndarray, variance: np.ndarray) -> None:
        """Refine the powers by EM, with soft symbols as pilots whose variance counts as noise."""
        prior = self._powers + SURPRISE * self._flat
        tap_powers = np.broadcast_to(prior.sum(1)[:, None], (1, 1, len(prior), self.model.length))
        noise = self.noise_power + apply_taps(tap_powers, self.model.sent_variance(variance))[0]
        sent = self.model.sent(mean, self._mcs)
        equations = self.dictionary.equations(sent, self._samples, self.model.interior / noise)
        fit = sbl(equations, noise_power=1, prior=prior.ravel(), iterations=EM_STEPS)
        self._powers = fit.prior.reshape(prior.shape)

    def remember(self) -> None:
        earlier = self._powers if self._earlier is None else self._earlier
        powers = MEMORY * earlier + (1 - MEMORY) * self._powers
        self._stored = (powers, self._timing) if self._timing else None

    def components(self) -> Components:
        """The strongest; the rest count as noise."""
        mean, covariance = posterior(self._equations, self._powers.ravel(), self.noise_power)
        mapped = covariance @ self._root.conj().T
        size = len(covariance)
        wanted = [max(size - MAX_COMPONENTS, 0), size - 1]
        errors = self._root @ mapped
        variances, vectors = linalg.eigh(errors, subset_by_index=wanted)
        beyond = errors.trace().real - variances.sum()
        kept = (beyond + np.cumsum(variances) > NEGLIGIBLE * self.noise_power) & (variances > 1e-12)
        variances = variances[kept]
        gains = np.column_stack([mean, mapped @ vectors[:, kept] / variances])
        taps = self.dictionary.taps(gains)[:, 0].astype(np.complex64)
        return Components(
            taps,
            np.append(1.0, np.zeros(len(variances))),
            np.append(0.0, variances),
            self._powers.sum(axis=1),
            self.noise_power + max(errors.trace().real - variances.sum(), 0),
        )
