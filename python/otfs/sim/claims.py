# SPDX-License-Identifier: GPL-3.0-or-later
"""A paper's claims, judged by measurements. A verdict needs the whole interval on its side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

from .estimate import Estimate


class Verdict(Enum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "too few trials"


@dataclass(frozen=True)
class Claim:
    text: str
    measured: str
    verdict: Verdict


def _verdict(holds: bool, fails: bool) -> Verdict:
    return Verdict.HOLDS if holds else Verdict.FAILS if fails else Verdict.UNDECIDED


def _joint(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    return _verdict(found == {Verdict.HOLDS}, Verdict.FAILS in found)


def between(text: str, value: Estimate | float, low: float, high: float, unit: str = "") -> Claim:
    """The claim that a value lies from `low` to `high`."""
    value = Estimate.exact(value)
    verdict = _verdict(
        low <= value.low and value.high <= high, value.high < low or value.low > high
    )
    return Claim(text, value.describe(unit), verdict)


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
    return Claim(text, measured, _joint(_verdict(step.low > 0, step.high <= 0) for step in steps))


def all_of(text: str, parts: Iterable[Claim]) -> Claim:
    """The claim that every part holds. Each part's text labels its measurement."""
    parts = list(parts)
    measured = "; ".join(f"{p.text}: {p.measured}" if p.text else p.measured for p in parts)
    return Claim(text, measured, _joint(part.verdict for part in parts))


def markdown_table(claims: Iterable[Claim]) -> str:
    rows = [("claim", "measured (95% interval)", "verdict"), ("---",) * 3]
    rows += [(claim.text, claim.measured, claim.verdict.value) for claim in claims]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
