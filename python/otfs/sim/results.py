# SPDX-License-Identifier: GPL-3.0-or-later
"""The scores of an experiment, as curves with intervals."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from . import estimate
from .estimate import REPLICATES, Estimate
from .experiment import RATES, Experiment
from .journal import Record

GROUPS = 512  # trials are resampled in this many groups, which bounds the bootstrap's cost
MIN_TRIALS = 4  # fewer say nothing of the spread

Row = dict[str, Any]  # one point of one curve, as a line of results.csv


@cache
def _weights() -> np.ndarray:
    """The Bayesian bootstrap's weights. Every curve shares them, as it shares the draws."""
    return np.random.default_rng(0).exponential(size=(REPLICATES, GROUPS))


class Curve:
    """One metric of one receiver against the swept parameter."""

    def __init__(
        self,
        name: str,
        metric: str,
        x: Sequence[Any],
        scores: list[np.ndarray],
        experiment: str = "",
    ) -> None:
        self.name, self.metric, self.x = name, metric, list(x)
        self._source = frozenset({experiment} - {""})
        self.scores = scores  # for each point [2, trials]: numerators and denominators
        self.values = np.array([top.sum() / bottom.sum() for top, bottom in scores])

    def _burst(self, point: int) -> float:
        """The errors in a bad trial, from the nearest point that has any. If none has, the worst
        case: every item of the trial."""
        for other in sorted(range(len(self.x)), key=lambda other: abs(other - point)):
            if self.values[other] > 0:
                return estimate.burst_size(self.scores[other][0])
        return self.scores[point][1].max()

    def interval(self, point: int) -> tuple[float, float]:
        top, bottom = self.scores[point]
        if self.metric in RATES:
            return estimate.rate_interval(top, bottom, self._burst(point))
        return estimate.mean_interval(top, bottom)

    def _replicates(self, point: int) -> np.ndarray:
        top, bottom = self.scores[point]
        trials, value = len(top), self.values[point]
        if trials < MIN_TRIALS:
            return np.full(REPLICATES, np.nan)
        groups = np.arange(trials) % GROUPS
        tops, bottoms = (_weights() @ np.bincount(groups, part, GROUPS) for part in (top, bottom))
        if self.metric in RATES:
            # Jeffreys's prior of half a bad trial: seeing no error does not make the rate zero.
            rng = np.random.default_rng([zlib.crc32(self.name.encode()), point])
            burst = max(np.var(top) / np.mean(top), 1) if value else self._burst(point)
            tops = tops + rng.gamma(0.5, burst, REPLICATES)
            bottoms = bottoms + burst
        stretch = estimate.student_factor(trials) * np.sqrt((trials + 1) / (trials - 1))
        if value > 0 and top.min() >= 0:
            return value * (tops / bottoms / value) ** stretch
        return value + (tops / bottoms - value) * stretch

    def at(self, x: Any) -> Estimate:
        """The metric at one of the swept values."""
        point = self.x.index(x)
        replicates = self._replicates(point)
        return Estimate(self.values[point], replicates, replicates, self._source)

    def crossing(self, level: float) -> Estimate:
        """The x at which a falling curve first reaches `level`, interpolated in its logarithm."""
        x = np.array(self.x, float)
        replicates = np.array([self._replicates(point) for point in range(len(x))])
        if np.isnan(replicates).any():
            return replace(Estimate.exact(np.nan), experiments=self._source)
        central = np.where(self.values > 0, self.values, np.median(replicates, axis=1))
        height = np.log(np.maximum(np.column_stack([central, replicates]), 1e-300) / level)
        reached, after = (height <= 0).any(axis=0), np.argmax(height <= 0, axis=0)
        before, columns = np.maximum(after - 1, 0), np.arange(height.shape[1])
        above, below = height[before, columns], height[after, columns]
        crossed = x[before] + (x[after] - x[before]) * above / np.where(after, above - below, 1)
        lows = np.where(after, crossed, np.where(reached, -np.inf, x[-1]))
        highs = np.where(after, crossed, np.where(reached, x[0], np.inf))
        return Estimate(crossed[0] if after[0] else np.nan, lows[1:], highs[1:], self._source)


class Result:
    """Every trial of an experiment."""

    def __init__(
        self, experiment: Experiment, records: list[list[Record]], cpu_s: float = 0.0
    ) -> None:
        self.cpu_s = cpu_s  # that its trials took
        self.experiment = experiment
        self.records = records  # by point and trial

    def receivers(self, metric: str | None = None) -> list[str]:
        """Those that were scored, or scored in `metric`, in the trial's own order."""
        names = {name: 0 for point in self.records for name in point[0]}
        return [name for name in names if metric is None or metric in self.metrics(name)]

    def metrics(self, receiver: str) -> list[str]:
        return list({m: 0 for point in self.records for r in point for m in r.get(receiver, ())})

    def curve(self, receiver: str, metric: str) -> Curve:
        """The points at which `receiver` was scored in `metric`."""
        x, scores = [], []
        for value, point in zip(self.experiment.values, self.records, strict=True):
            if pairs := [r[receiver][metric] for r in point if metric in r.get(receiver, ())]:
                x.append(value)
                scores.append(np.array(pairs, float).T)
        if not x:
            raise KeyError(f"{self.experiment.name} has no {metric} for {receiver}")
        return Curve(receiver, metric, x, scores, self.experiment.name)

    def gap(self, receiver: str, reference: str, metric: str, level: float) -> Estimate:
        """How much further along the axis `receiver` reaches `level` than `reference` does."""
        first, second = (self.curve(name, metric).crossing(level) for name in (receiver, reference))
        return first - second

    def rows(self) -> list[Row]:
        """One row for each receiver, metric and point."""
        rows = []
        for receiver in self.receivers():
            for metric in self.metrics(receiver):
                curve = self.curve(receiver, metric)
                for point, (top, bottom) in enumerate(curve.scores):
                    low, high = curve.interval(point)
                    rows.append(
                        {
                            "experiment": self.experiment.name,
                            "parameter": self.experiment.parameter,
                            "x": np.asarray(curve.x[point]).tolist(),
                            "receiver": receiver,
                            "metric": metric,
                            "value": float(curve.values[point]),
                            "low": float(low),
                            "high": float(high),
                            "numerator": float(top.sum()),
                            "denominator": float(bottom.sum()),
                            "trials": len(top),
                        }
                    )
        return rows
