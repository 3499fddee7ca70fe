# SPDX-License-Identifier: GPL-3.0-or-later
"""DA-BL: Algorithms 2 and 4."""

from dataclasses import dataclass

import numpy as np

from ..common.regression import NormalEquations, posterior
from ..common.sbl import SparseFit, update_prior
from ..common.symbols import nearest
from ..common.taps import apply_taps
from ..decoder import Uncoded
from .detectors import detect
from .model import SlotModel

RESTLESS_SHARE = 0.002  # of the decisions; in noise a few always lie on a boundary


@dataclass(frozen=True)
class Pass:
    """A channel estimate, and the symbols that were detected with it."""

    fit: SparseFit
    taps: np.ndarray  # [R, T, L, n]
    symbols: np.ndarray  # [data_symbols], unbiased
    variance: np.ndarray  # [data_symbols], of their errors


def used_samples(model: SlotModel, use_preamble: bool) -> np.ndarray:
    """A mask [n]: the slots, as in the paper, or all that no other frame reaches."""
    if use_preamble:
        return model.frame.interior
    mask = np.zeros(model.frame.length)
    mask[model.times] = 1
    return mask


@dataclass(frozen=True)
class DataAided:
    """The loop, with the options of `AffineReceiver`."""

    model: SlotModel
    detector: str
    soft: bool
    use_preamble: bool
    max_passes: int
    tolerance: float

    def detect(
        self, samples: np.ndarray, mcs: str, fit: SparseFit, taps: np.ndarray, decoder: Uncoded
    ) -> Pass:
        """M-step 2: the data by (43) or (44), through the channel `taps` of (39). A decoder in the
        loop gives soft symbols, which are cancelled first."""
        frame, prior = self.model.frame, decoder.prior()
        known = frame.sent(prior[0], mcs) if prior else frame.pilots(mcs)
        spread = float(prior[1].mean()) if prior else 1.0
        symbols, variance = detect(
            self.model, samples, known, taps, fit.noise_power, fit.covariance, self.detector, spread
        )
        symbols += prior[0] if prior else 0
        decoder.check(symbols, variance)
        return Pass(fit, taps, symbols, variance)

    def soft_feedback(self, last: Pass, decoder: Uncoded) -> tuple[np.ndarray, np.ndarray]:
        """The symbols' posterior means, and weights [n] that count their variance as noise.

        EM proper would add that variance to the Gram matrix. With the Gaussian looks of a linear
        detector, that shrinks the gains in every pass, and 16QAM stays near the first estimate.
        """
        mean, variance = decoder.posterior(last.symbols, last.variance)
        doubt = apply_taps(abs(last.taps) ** 2, self.model.frame.sent_variance(variance))
        return mean, 1 / (1 + doubt.mean(axis=0) / last.fit.noise_power)

    def run(
        self, samples: np.ndarray, mcs: str, fit: SparseFit, learn_noise: bool, decoder: Uncoded
    ) -> Pass:
        """From the pilots' `fit`, until the variances and the decisions have settled.

        [D P] is unitary, so the stacked projections (30) and (71) have the Gram form of the slots
        themselves. The data is part of that dictionary, which cancels its leak into the pilot.
        """
        dictionary, points = self.model.dictionary, decoder.points
        mask = used_samples(self.model, self.use_preamble)
        last = self.detect(samples, mcs, fit, dictionary.taps(fit.mean), decoder)
        labels, settled = np.full(len(last.symbols), -1), False
        for done in range(1, self.max_passes + 1):
            if decoder.finished:
                break
            best = decoder.posterior(last.symbols, last.variance)[0] if decoder.prior() else None
            before, labels = labels, nearest(last.symbols if best is None else best, points)
            changed = np.mean(labels != before)
            if settled and changed <= RESTLESS_SHARE:
                break
            if self.soft or changed:
                symbols, trust = (
                    self.soft_feedback(last, decoder) if self.soft else (points[labels], 1)
                )
                sent = self.model.frame.sent(symbols, mcs)
                equations = dictionary.equations(sent, samples, mask * trust)
            noise_power, earlier = last.fit.noise_power, last.fit.prior
            gains, covariance = posterior(equations, earlier, noise_power)  # (35)
            prior = update_prior(gains, covariance, dictionary.groups)  # (34)
            taps = dictionary.taps(gains)
            if learn_noise:
                residual = (samples - apply_taps(taps, sent)) * mask
                noise_power = update_noise(residual, equations, covariance / noise_power)
            settled = bool(
                np.linalg.norm(prior - earlier) <= self.tolerance * np.linalg.norm(prior)
            )
            fit = SparseFit(gains, covariance, prior, noise_power, done)
            last = self.detect(samples, mcs, fit, taps, decoder)
        return last


def update_noise(residual: np.ndarray, equations: NormalEquations, spread: np.ndarray) -> float:
    """The power of a residual [R, n], over the samples that the fit has not used up. `spread` is
    the gains' covariance [K, K] over the noise power that it was found with."""
    free = max(equations.count - np.vdot(spread, equations.gram).real, 1)
    return max(np.vdot(residual, residual).real / (free * len(residual)), 1e-12)
