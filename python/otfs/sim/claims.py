# SPDX-License-Identifier: GPL-3.0-or-later
"""A paper's claims, judged by measurements. A verdict needs the whole interval on its side."""

import math
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from itertools import chain, pairwise, repeat

from .estimate import Estimate
from .results import Result

# An interval that just clears the limit would do so in half of all runs. Twice the trials give
# four chances in five.
MARGIN = 2
UNBOUNDED_EFFORT = 10  # to try first, where a curve has not crossed its level and gives no estimate
MAX_EFFORT = 10_000  # past this the value lies on its limit, for all that a run can tell


class Verdict(Enum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "too few trials"


@dataclass(frozen=True)
class Claim:
    """If it is undecided, `effort` times the trials of `experiments` should decide it, provided
    that the value measured is the true one. `leans` is the verdict that they would then give."""

    text: str
    measured: str
    verdict: Verdict
    effort: float = 1
    experiments: frozenset[str] = frozenset()
    leans: Verdict = Verdict.UNDECIDED


def _effort(value: Estimate, low: float, high: float) -> float:
    """An interval narrows as the root of the trials, until it has cleared each limit inside it."""
    sides = (
        (value.high if x > value.value else value.low, x) for x in (low, high) if math.isfinite(x)
    )
    ratios = [abs(end - value.value) / max(abs(x - value.value), 1e-300) for end, x in sides]
    if not all(map(math.isfinite, ratios)):
        return UNBOUNDED_EFFORT
    power = 2 if value.value else 1  # with no error seen, a rate's limit falls as the trials
    return min(MARGIN * min(max(ratios), MAX_EFFORT) ** power, MAX_EFFORT)


def between(text: str, value: Estimate | float, low: float, high: float, unit: str = "") -> Claim:
    """The claim that a value lies from `low` to `high`."""
    value = Estimate.exact(value)
    if low <= value.low and value.high <= high:
        return Claim(text, value.describe(unit), Verdict.HOLDS)
    if value.high < low or value.low > high:
        return Claim(text, value.describe(unit), Verdict.FAILS)
    leans = Verdict.FAILS if value.value < low or value.value > high else Verdict.HOLDS
    effort = _effort(value, low, high)
    return Claim(text, value.describe(unit), Verdict.UNDECIDED, effort, value.experiments, leans)


def below(text: str, value: Estimate | float, limit: float, unit: str = "") -> Claim:
    return between(text, value, -float("inf"), limit, unit)


def above(text: str, value: Estimate | float, limit: float, unit: str = "") -> Claim:
    return between(text, value, limit, float("inf"), unit)


def ordered(text: str, values: Mapping[str, Estimate | float], unit: str = "") -> Claim:
    """The claim that named values rise in the order given."""
    estimates = {name: Estimate.exact(value) for name, value in values.items()}
    steps = [second - first for first, second in pairwise(estimates.values())]
    measured = ", ".join(
        f"{name} {e.describe(unit).split(' (')[0]}" for name, e in estimates.items()
    )
    # The smallest float keeps two equal values from counting as in order.
    return replace(
        all_of(text, (above("", step, math.ulp(0)) for step in steps)), measured=measured
    )


def all_of(text: str, parts: Iterable[Claim]) -> Claim:
    """The claim that every part holds. Each part's text labels its measurement."""
    parts = list(parts)
    measured = "; ".join(f"{p.text}: {p.measured}" if p.text else p.measured for p in parts)
    if any(part.verdict == Verdict.FAILS for part in parts):
        return Claim(text, measured, Verdict.FAILS)
    undecided = [part for part in parts if part.verdict == Verdict.UNDECIDED]
    if not undecided:
        return Claim(text, measured, Verdict.HOLDS)
    if failing := [part for part in undecided if part.leans == Verdict.FAILS]:  # one is enough
        return replace(min(failing, key=lambda part: part.effort), text=text, measured=measured)
    effort = max(part.effort for part in undecided)
    experiments = frozenset().union(*(part.experiments for part in undecided))
    return Claim(text, measured, Verdict.UNDECIDED, effort, experiments, Verdict.HOLDS)


def deciding_run(claim: Claim, results: Mapping[str, Result], efforts: Mapping[str, float]) -> str:
    """For an undecided claim, the flags of `gr_otfs reproduce` that should decide it, and what its
    experiments would then cost. `efforts` are those that gave `results`, by experiment."""
    if claim.verdict != Verdict.UNDECIDED or not claim.experiments:
        return ""
    names = sorted(claim.experiments)
    flag = min(math.ceil(claim.effort * max(efforts[name] for name in names)), MAX_EFFORT)
    trials = sum(flag / efforts[n] * sum(map(len, results[n].records)) for n in names)
    minutes = sum(flag / efforts[n] * results[n].cpu_s for n in names) / 60
    least = "at least " if claim.effort in (UNBOUNDED_EFFORT, MAX_EFFORT) else ""
    return (
        f"`--effort {flag} --focus {shlex.join(names)}`: {least}{float(f'{trials:.2g}'):,.0f} "
        f"trials and {max(float(f'{minutes:.2g}'), 1):,.0f} CPU-min"
    )


def markdown_table(claims: Iterable[Claim], runs: Iterable[str] = ()) -> str:
    """`runs` has the `deciding_run` of each claim."""
    rows = [("claim", "measured (95% interval)", "verdict"), ("---",) * 3]
    for claim, run in zip(claims, chain(runs, repeat("")), strict=False):
        rows.append((claim.text, claim.measured, claim.verdict.value + (run and f"; try {run}")))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
