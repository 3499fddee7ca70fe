# SPDX-License-Identifier: GPL-3.0-or-later
"""What a Monte Carlo experiment is, and when it has run long enough."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# By metric, a numerator and a denominator: {"ber": (errors, bits), "nmse": (error, energy)}.
# A plain number is averaged over the trials. Metrics named in RATES are counts of errors.
Scores = Mapping[str, tuple[float, float] | float]
RATES = ("ber", "ser", "per", "raw_ber", "missed")

# `trial(parameters, rng)` draws one frame and scores each receiver on it. A receiver's entry may be
# a function of no arguments, which is called only while that receiver still needs trials. Such
# functions must not draw from `rng`, or depend on which of the others ran.
Trial = Callable[[dict[str, Any], np.random.Generator], Mapping[str, Scores | Callable[[], Scores]]]


@dataclass(frozen=True)
class Stop:
    """A receiver is done at a point once it has made `errors` errors in `metric`, spread over at
    least `bad_trials` trials. One without that metric runs for as long as the others do."""

    max_trials: int = 1000
    min_trials: int = 10
    errors: int = 100
    bad_trials: int = 10  # one bad frame can hold all the errors, and says little about the rate
    metric: str = "ber"
    max_trials_of: Mapping[str, int] = field(default_factory=dict)  # lower, for slow receivers

    def __post_init__(self) -> None:
        if min(self.max_trials, self.min_trials, self.errors) < 1:
            raise ValueError("the counts of trials and of errors to stop at must be at least 1")

    def scaled(self, effort: float) -> "Stop":
        """With every count multiplied by `effort`."""
        counts = (self.max_trials, self.min_trials, self.errors, self.bad_trials)
        most, least, errors, bad = (math.ceil(count * effort) for count in counts)
        limits = {name: math.ceil(count * effort) for name, count in self.max_trials_of.items()}
        return Stop(most, least, errors, bad, self.metric, limits)

    def trials_needed(self, errors: Sequence[float]) -> int:
        """The total to run next, from the errors in each trial so far; at most twice as many."""
        done = len(errors)
        share = min(
            sum(errors) / self.errors,
            np.count_nonzero(errors) / max(min(self.bad_trials, self.errors), 1),
        )
        if share >= 1:
            return done
        return min(math.ceil(1.05 * done / max(share, 0.525)), self.max_trials)


@dataclass(frozen=True)
class Experiment:
    """`trial`, which must pickle, run with `fixed | {parameter: value}` for each of `values`.

    Trial number i has the same random stream at every value, and in every experiment of the same
    seed, so curves are smooth and differences between them are paired.
    """

    name: str
    trial: Trial
    parameter: str
    values: Sequence[Any]
    fixed: Mapping[str, Any] = field(default_factory=dict)
    stop: Stop = field(default_factory=Stop)
    seed: int = 0

    def parameters(self, point: int) -> dict[str, Any]:
        return {**self.fixed, self.parameter: self.values[point]}
