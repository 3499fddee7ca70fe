# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pilots say of the channel, ahead of any decision on the data.

Weighting by the inverse of R_w = sigma^2 P_rx P_rx^H undoes the receive pulse exactly, so every
estimator takes its samples ahead of that pulse, where the noise is white.
"""

from dataclasses import replace

import numpy as np

from ..common.memory import Support
from ..common.regression import NormalEquations, posterior
from ..common.sbl import flat_prior, update_prior
from .model import SlotModel

LEVEL_ITERATIONS = 4


def whitened(equations: NormalEquations, noise_power: float) -> NormalEquations:
    """Scaled so that noise of the given power has a power of 1."""
    return NormalEquations(
        equations.gram / noise_power,
        equations.correlation / noise_power,
        equations.energy / noise_power,
        equations.count,
    )


def _joined(parts: list[NormalEquations], levels: np.ndarray) -> NormalEquations:
    first, *others = map(whitened, parts, levels)
    return sum(others, first)


def learn_levels(
    parts: list[NormalEquations], groups: np.ndarray, prior: np.ndarray | None = None
) -> np.ndarray:
    """The power of all that is not pilot in each part: its residual, over the degrees of freedom
    that the fit leaves to it. EM's own update creeps where a part has few samples. The gains'
    variances are learnt along the way, from `prior` [K] if it is given."""
    antennas = parts[0].correlation.shape[1]
    powers = np.array([part.energy / (part.count * antennas) for part in parts]) + 1e-30
    levels = 0.1 * powers
    prior = flat_prior(_joined(parts, levels)) if prior is None else prior
    for _ in range(LEVEL_ITERATIONS):
        mean, covariance = posterior(_joined(parts, levels), prior, 1)
        prior = update_prior(mean, covariance, groups)
        for index, part in enumerate(parts):
            free = part.count - np.vdot(covariance, part.gram).real / levels[index]
            levels[index] = part.residual(mean) / (max(free, 1) * antennas)
        levels = np.maximum(levels, 1e-9 * powers.max())
    return levels


class PilotEquations:
    """Up to three parts of a frame, each with a noise level of its own:

    - The pilot's projection, (19) and (62). On the paper's model this is all there is. With a
      running phase, data leaks into it.
    - The data's projection, into which a running phase moves some of the pilot, under the data.
    - The preamble, if it is to be used. It alone shows the true noise.
    """

    def __init__(self, model: SlotModel, pilots: np.ndarray, use_preamble: bool) -> None:
        self.model, self.pilots = model, pilots
        dictionary, format = model.dictionary, model.format
        atoms = model.project(dictionary.atoms(pilots), model.pilot_columns)
        self.atoms = atoms.reshape(len(atoms), -1)  # Omega_p^T of (20), [K, K2 M]
        self._gram = self.atoms.conj() @ self.atoms.T
        self._masks = np.zeros((model.running_phase + use_preamble, dictionary.length))
        if model.running_phase:
            self._masks[0, model.times] = 1
        if use_preamble:
            self._masks[-1, : format.preamble_length] = model.frame.interior[
                : format.preamble_length
            ]
        self._grams = [dictionary.gram(pilots, mask) for mask in self._masks]
        self._use_preamble = use_preamble

    def parts(self, samples: np.ndarray) -> list[NormalEquations]:
        """For samples [R, n], in the order above."""
        model = self.model
        seen = model.project(samples, model.pilot_columns).reshape(len(samples), -1)
        energy = np.vdot(seen, seen).real
        parts = [NormalEquations(self._gram, self.atoms.conj() @ seen.T, energy, seen.shape[1])]
        for mask, gram in zip(self._masks, self._grams, strict=True):
            correlation = model.dictionary.correlate(self.pilots, samples * mask)
            energy = np.vdot(samples, samples * mask).real
            parts.append(NormalEquations(gram, correlation, energy, mask.sum()))
        if model.running_phase:
            parts[1] += replace(whitened(parts[0], -1), count=-parts[0].count)
        return parts

    def weigh(
        self, samples: np.ndarray, noise_power: float | None = None, support: Support | None = None
    ) -> tuple[NormalEquations, float]:
        """The parts together, scaled to noise of power 1, and the receiver's noise power.
        With a `support` they are in its atoms alone."""
        parts, groups = self.parts(samples), self.model.dictionary.groups
        if support:
            parts, groups = [part.subset(support.atoms) for part in parts], groups[support.atoms]
        if noise_power is not None and not self.model.running_phase:
            return _joined(parts, np.full(len(parts), noise_power)), noise_power
        levels = learn_levels(parts, groups, support.prior if support else None)
        noise_power = noise_power or float(levels[-1 if self._use_preamble else 0])
        return _joined(parts, np.maximum(levels, noise_power)), noise_power
