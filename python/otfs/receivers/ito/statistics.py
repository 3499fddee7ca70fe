# SPDX-License-Identifier: GPL-3.0-or-later
"""The delays and Dopplers that Ito et al. take as given, learnt from the preamble and from frames.

They are kept as powers on the shared delay-Doppler grid. Neighbouring atoms are nearly parallel,
which makes a matched-filter method fail, so its "paths" are the principal components of what the
preamble leaves unknown of the channel. These are orthogonal, and their gains are independent.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from ..base import Timing
from ..common.dictionary import Dictionary
from ..common.frame import FrameModel
from ..common.memory import MIN_NOISE, ChannelMemory, Support
from ..common.regression import NormalEquations, posterior
from ..common.sbl import sbl
from ..common.symbols import constellation
from ..common.taps import apply_taps

MAX_COMPONENTS = 32
NEGLIGIBLE = 0.03  # of the noise: the weakest components that add up to this are left out
QUICK_LEFT_OUT = 0.08  # the same in a first attempt, of the power over the constellation's size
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
    """For each frame: `begin`, then `components` and `learn` in turn, then `remember`.
    A first attempt takes the components from `recall`."""

    def __init__(self, model: FrameModel) -> None:
        self.model, format = model, model.format
        self.dictionary = Dictionary.for_format(format)
        self.memory = ChannelMemory(self.dictionary, format)
        self._preamble = model.interior * (np.arange(model.length) < format.preamble_length)
        body = (model.interior - self._preamble) / format.body_length
        nothing = np.zeros((1, model.length), complex)
        self._energy = self.dictionary.gram(nothing, body, np.ones(nothing.shape))
        self._preamble_gram = lru_cache(maxsize=4)(
            lambda mcs: self.dictionary.gram(model.pilots(mcs), self._preamble)
        )

    def _read_preamble(self, samples: np.ndarray, mcs: str) -> NormalEquations:
        heard = samples * self._preamble
        correlation = self.dictionary.correlate(self.model.pilots(mcs), heard)
        energy = np.vdot(heard, heard).real
        return NormalEquations(self._preamble_gram(mcs), correlation, energy, self._preamble.sum())

    def recall(self, samples: np.ndarray, mcs: str, support: Support) -> Components:
        """The components from the earlier frames' strong atoms alone, and only the strong ones."""
        fit = support.fit(self._read_preamble(samples, mcs).subset(support.atoms))
        self.noise_power = fit.noise_power
        powers = support.spread(support.prior)
        negligible = QUICK_LEFT_OUT / len(constellation(mcs))
        return self._principal(support.atoms, fit.mean, fit.covariance, powers, negligible)

    def begin(self, samples: np.ndarray, mcs: str, timing: Timing | None) -> None:
        """Each tap's power and the noise come from the preamble, and the Doppler spectra from the
        earlier frames. With none, the pilots give a first idea."""
        self._samples, self._mcs, self._timing = samples, mcs, timing
        _, lags, shifts = self.dictionary.shape
        self._equations = self._read_preamble(samples, mcs)
        fit = sbl(
            self._equations, groups=np.arange(lags * shifts) // shifts, iterations=6, fast=True
        )
        self.noise_power = max(fit.noise_power, MIN_NOISE)
        self._powers = self._flat = np.maximum(fit.prior, 1e-3 * MIN_NOISE).reshape(lags, shifts)
        earlier = self.memory.recall(timing)
        if earlier is None:
            size = self.model.format.data_symbols
            self.learn(np.zeros(size), np.ones(size))
        else:
            self._powers = earlier.reshape(lags, shifts) + SURPRISE * self._flat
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
        self.memory.remember(self._timing, self._powers.ravel(), self.noise_power)

    def support(self) -> Support:
        """The strong atoms, as learnt so far."""
        return Support.of(self.dictionary, self._powers.ravel(), self.noise_power, self._mcs)

    def components(self) -> Components:
        powers = self._powers.ravel()
        mean, covariance = posterior(self._equations, powers, self.noise_power)
        negligible = NEGLIGIBLE * self.noise_power
        return self._principal(np.arange(len(powers)), mean, covariance, powers, negligible)

    def _principal(
        self,
        atoms: np.ndarray,
        mean: np.ndarray,
        covariance: np.ndarray,
        powers: np.ndarray,
        negligible: float,
    ) -> Components:
        """From a belief about the gains of `atoms`. The weakest components, whose power adds up to
        `negligible`, count as noise."""
        size = len(atoms)
        root = linalg.cholesky(self._energy[np.ix_(atoms, atoms)] + 1e-9 * np.eye(size))
        mapped = covariance @ root.conj().T
        errors = root @ mapped
        wanted = [max(size - MAX_COMPONENTS, 0), size - 1]
        variances, vectors = linalg.eigh(errors, subset_by_index=wanted)
        beyond = errors.trace().real - variances.sum()
        kept = (beyond + np.cumsum(variances) > negligible) & (variances > 1e-12)
        variances = variances[kept]
        gains = np.zeros((self.dictionary.size, 1 + len(variances)), complex)
        gains[atoms] = np.column_stack([mean, mapped @ vectors[:, kept] / variances])
        return Components(
            self.dictionary.taps(gains)[:, 0].astype(np.complex64),
            np.append(1.0, np.zeros(len(variances))),
            np.append(0.0, variances),
            powers.reshape(self.dictionary.shape[1:]).sum(axis=1),
            self.noise_power + max(errors.trace().real - variances.sum(), 0),
        )
