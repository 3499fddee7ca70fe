# SPDX-License-Identifier: GPL-3.0-or-later
"""MMSE-DFBE: equalize a block, cancel the clipping distortion, decide, and feed back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..common.symbols import denoise, nearest
from .clipping import bussgang, soft_limit
from .equalizer import BlockChannel, equalize

FEEDBACK = ("soft", "hard", "none")
MAX_DOUBT_SHARE = 0.8  # of the equalizer's variance; the extrinsic variance has a pole at 1


@dataclass(frozen=True)
class Decision:
    """What one pass made of one block. Every array is [MN]."""

    equalized: np.ndarray  # the symbols ahead of the decision
    error_variance: np.ndarray  # of those
    symbols: np.ndarray  # x of (73)
    doubt: float  # the share of the signal's power that is still unknown; 0 for hard decisions
    signal: np.ndarray  # s of (74)
    clipped: np.ndarray  # z of (75)
    kappa: float = 1.0  # of (71)


def cancel_distortion(equalized: np.ndarray, last: Decision) -> tuple[np.ndarray, float]:
    """(70) to (72): the estimate of the signal s [MN] ahead of the limiter, and kappa."""
    energy = np.vdot(last.signal, last.signal).real
    kappa = abs(np.vdot(last.clipped, last.signal)) / energy if energy > 0 else 1.0
    return (equalized - (last.clipped - kappa * last.signal)) / kappa, kappa


def estimate_correlation(
    forced: np.ndarray, decided: np.ndarray, power: float, eta: float
) -> complex:
    """(64): R, from the zero-forced signal and the decided one.

    Noise can make it too large, so R is held to eta times the largest that a correlation can be.
    Past that largest value, the bracket of (68) would be negative.
    """
    correlation = eta * np.vdot(decided, forced) / len(forced)
    limit = eta * np.sqrt(power * np.mean(abs(decided) ** 2))
    return correlation / max(abs(correlation) / limit, 1)


@dataclass(frozen=True)
class Detector:
    """`feedback` is "hard" for the paper's DFBE and "none" for its linear equalizer, which still
    cancels distortion. With "soft", the feedback carries its own variance in place of (64)."""

    points: np.ndarray
    pulse: np.ndarray  # [M]: the diagonal of P_tx, times the data's amplitude
    amplitude: float
    feedback: str = "hard"
    eta: float = 0.7

    @cached_property
    def _limiter(self) -> tuple[float, float]:
        return bussgang(self.amplitude, float(np.mean(self.pulse**2)))

    @cached_property
    def power(self) -> float:
        """Of the signal behind the limiter."""
        gain, distortion = self._limiter
        return gain**2 * float(np.mean(self.pulse**2)) + distortion

    def modulate(self, symbols: np.ndarray) -> np.ndarray:
        """(74)."""
        grid = symbols.reshape(-1, len(self.pulse))
        return (self.pulse * fft.ifft(grid, axis=0, norm="ortho")).ravel()

    def demodulate(self, signal: np.ndarray) -> np.ndarray:
        """The transform of (73)."""
        slots = signal.reshape(-1, len(self.pulse)) / self.pulse
        return fft.fft(slots, axis=0, norm="ortho").ravel()

    def _prior(
        self, channel: BlockChannel, samples: np.ndarray, last: Decision | None
    ) -> tuple[np.ndarray, float]:
        """R / P times the decided signal, and the bracket of (68)."""
        power = self.power
        if last is None or self.feedback == "none":
            return np.zeros_like(samples), power
        if self.feedback == "soft":
            return last.clipped, power * max(last.doubt, 1e-4)
        forced, decided_power = channel.zero_force(samples), np.mean(abs(last.clipped) ** 2)
        correlation = estimate_correlation(forced, last.clipped, power, self.eta)
        unexplained = max(power - abs(correlation) ** 2 / decided_power, 1e-4 * power)
        return correlation / decided_power * last.clipped, unexplained

    def detect(
        self,
        channel: BlockChannel,
        samples: np.ndarray,
        noise_power: np.ndarray | float,
        last: Decision | None,
    ) -> Decision:
        """(62) to (75): one pass over a block's samples y [MN]."""
        feedback, unexplained = self._prior(channel, samples, last)
        estimate, variance = equalize(channel, samples, noise_power, feedback, unexplained)
        soft, (gain, distortion) = self.feedback == "soft", self._limiter
        if last:
            estimate, kappa = cancel_distortion(estimate, last)
            # Distortion is of third and higher order, so doubtful decisions predict little of it.
            distortion *= 1 - (1 - min(last.doubt, 1)) ** 4
        else:
            kappa = gain if soft else 1.0
            estimate = estimate / kappa
        equalized = self.demodulate(estimate)
        symbols = self.points[nearest(equalized, self.points)]
        energy = np.tile(
            self.pulse**2, len(samples) // len(self.pulse)
        )  # of each symbol in the signal
        variance = (variance + distortion) / kappa**2
        # The equalizer knows nothing of wrong feedback or a wrong channel; these distances do.
        variances = max(variance, np.mean(energy * abs(equalized - symbols) ** 2)) / energy
        if soft:
            return self.decide(
                equalized, variances, kappa, denoise(equalized, variances, self.points)
            )
        return self._hard_decision(equalized, variances, symbols)

    def _hard_decision(
        self, equalized: np.ndarray, variance: np.ndarray, symbols: np.ndarray
    ) -> Decision:
        signal = self.modulate(symbols)
        return Decision(equalized, variance, symbols, 0, signal, soft_limit(signal, self.amplitude))

    def decide(
        self,
        equalized: np.ndarray,
        variance: np.ndarray,
        kappa: float,
        posterior: tuple[np.ndarray, np.ndarray],
    ) -> Decision:
        """From the symbols' posterior means and variances. Soft decisions are fed back less what
        they owe to `equalized` (expectation propagation). Fed back whole, they confirm the channel
        estimate that they came from."""
        symbols, doubts = posterior
        if self.feedback != "soft":
            return self._hard_decision(
                equalized, variance, self.points[nearest(symbols, self.points)]
            )
        share = min(np.mean(doubts / variance), MAX_DOUBT_SHARE)
        signal = self.modulate(symbols)
        extra = self.modulate(share / (1 - share) * (symbols - equalized))
        clipped = soft_limit(signal, self.amplitude) + kappa * extra
        doubt = doubts @ (1 / variance) / np.sum(1 / variance) / (1 - share)
        return Decision(equalized, variance, symbols, doubt, signal + extra, clipped, kappa)
