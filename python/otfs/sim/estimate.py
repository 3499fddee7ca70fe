# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured values with their uncertainty. Every interval is at 95%."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

TAIL = 0.025
REPLICATES = 1000


@dataclass(frozen=True)
class Estimate:
    """A value and its bootstrap replicates. Arithmetic keeps the pairing between estimates.

    Each replicate is a range, since a curve that never crosses a level bounds the crossing on one
    side only. `value` is then NaN.
    """

    value: float
    lows: np.ndarray  # [REPLICATES]
    highs: np.ndarray
    experiments: frozenset[str] = frozenset()  # those that it was measured in

    @staticmethod
    def exact(value: "Estimate | float") -> "Estimate":
        """A number with no uncertainty."""
        if isinstance(value, Estimate):
            return value
        return Estimate(value, np.full(REPLICATES, value, float), np.full(REPLICATES, value, float))

    @property
    def low(self) -> float:
        return np.sort(np.where(np.isnan(self.lows), -np.inf, self.lows))[int(TAIL * REPLICATES)]

    @property
    def high(self) -> float:
        highs = np.where(np.isnan(self.highs), np.inf, self.highs)
        return np.sort(highs)[-1 - int(TAIL * REPLICATES)]

    def _combine(self, other: "Estimate | float", operation: Callable) -> "Estimate":
        other = Estimate.exact(other)
        with np.errstate(all="ignore"):
            corners = [
                operation(a, b) for a in (self.lows, self.highs) for b in (other.lows, other.highs)
            ]
            value = float(operation(self.value, other.value))
            lows, highs = np.min(corners, axis=0), np.max(corners, axis=0)
        return Estimate(value, lows, highs, self.experiments | other.experiments)

    def __add__(self, other: "Estimate | float") -> "Estimate":
        return self._combine(other, np.add)

    def __sub__(self, other: "Estimate | float") -> "Estimate":
        return self._combine(other, np.subtract)

    def __mul__(self, other: "Estimate | float") -> "Estimate":
        return self._combine(other, np.multiply)

    def __truediv__(self, other: "Estimate | float") -> "Estimate":
        return self._combine(other, np.divide)

    def db(self) -> "Estimate":
        """A power ratio in decibels."""
        return self._combine(10, lambda ratio, scale: scale * np.log10(ratio))

    def describe(self, unit: str = "") -> str:
        """Such as `1.2 dB (0.9 to 1.6)`."""

        def number(value: float) -> str:
            if unit == "dB":
                return f"{value:.2f}" if abs(value) < 1 else f"{value:.1f}"
            return f"{value:.1e}" if 0 < abs(value) < 0.01 else f"{value:.3g}"

        low, high, suffix = self.low, self.high, f" {unit}" if unit else ""
        if low == high:
            return number(low) + suffix
        if np.isfinite(low) and np.isfinite(high):
            span = f"{number(low)} to {number(high)}"
        elif np.isfinite(low) or np.isfinite(high):
            span = f"over {number(low)}" if np.isfinite(low) else f"under {number(high)}"
        else:
            return f"about {number(self.value)}{suffix}" if np.isfinite(self.value) else "unknown"
        return (
            f"{number(self.value)}{suffix} ({span})" if np.isfinite(self.value) else span + suffix
        )


def student_factor(trials: int) -> float:
    """How much wider an interval is for a variance that few trials estimate."""
    return special.stdtrit(trials - 1, 1 - TAIL) / special.ndtri(1 - TAIL)


def ratio_variance(numerators: np.ndarray, denominators: np.ndarray) -> float:
    """The variance of sum(numerators) / sum(denominators), over independent trials."""
    trials, total = len(numerators), denominators.sum()
    residuals = numerators - numerators.sum() / total * denominators
    return trials / (trials - 1) * np.sum(residuals**2) / total**2


def burst_size(errors: np.ndarray) -> float:
    """The mean count of errors in the trial that holds a given error."""
    return np.sum(errors**2) / errors.sum()


def rate_interval(errors: np.ndarray, counts: np.ndarray, burst: float) -> tuple[float, float]:
    """Clopper and Pearson's interval on the number of independent items that would give the
    variance seen between trials. With no errors to show it, they are taken to come `burst` at once.
    """
    total, rate = counts.sum(), errors.sum() / counts.sum()
    if len(errors) < 2:
        return 0.0, 1.0
    if rate == 0:
        items = total / burst
    elif rate == 1 or counts.max() == 1:
        items = len(errors)
    else:
        variance = ratio_variance(errors, counts) * student_factor(len(errors)) ** 2
        items = rate * (1 - rate) / max(variance, rate * (1 - rate) / total)
    wrong, right = rate * items, (1 - rate) * items
    return (
        float(special.betaincinv(wrong, right + 1, TAIL)) if wrong else 0.0,
        float(special.betaincinv(wrong + 1, right, 1 - TAIL)) if right else 1.0,
    )


def mean_interval(numerators: np.ndarray, denominators: np.ndarray) -> tuple[float, float]:
    """Student's interval; on the logarithm for positive scores, whose tails are long."""
    if len(numerators) < 2:
        return -np.inf, np.inf
    value = numerators.sum() / denominators.sum()
    width = special.stdtrit(len(numerators) - 1, 1 - TAIL)
    width *= np.sqrt(ratio_variance(numerators, denominators))
    if numerators.min() >= 0 and value > 0:
        return value * np.exp(-width / value), value * np.exp(width / value)
    return value - width, value + width
