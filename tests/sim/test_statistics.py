# SPDX-License-Identifier: GPL-3.0-or-later
"""Intervals cover the truth as often as they say, and verdicts follow from them."""

import numpy as np
import pytest
from gnuradio.otfs.sim import claims, estimate
from gnuradio.otfs.sim.claims import Verdict
from gnuradio.otfs.sim.results import Curve
from scipy import stats


@pytest.mark.parametrize(("errors", "trials"), [(0, 50), (3, 200), (40, 100), (20, 20)])
def test_packet_errors_get_the_exact_binomial_interval(errors, trials):
    exact = stats.binomtest(errors, trials).proportion_ci(method="exact")
    found = estimate.rate_interval(np.arange(trials) < errors, np.ones(trials), 1)
    assert found == pytest.approx(tuple(exact))


def test_the_interval_holds_when_errors_come_in_bursts():
    rng, counts, covered = np.random.default_rng(0), np.full(300, 1000), 0
    for _ in range(300):
        errors = (rng.random(300) < 0.05) * rng.binomial(1000, 0.1, 300)
        low, high = estimate.rate_interval(errors, counts, 100)
        covered += low <= 0.005 <= high
    assert 0.92 <= covered / 300 <= 0.995


def test_the_interval_of_a_mean_holds_for_long_tails():
    rng = np.random.default_rng(0)
    spans = [estimate.mean_interval(rng.exponential(2, 40), np.ones(40)) for _ in range(400)]
    assert 0.91 <= np.mean([low <= 2 <= high for low, high in spans]) <= 0.98


def falling(rng, shift_db=0.0, trials=400, x=(0, 4, 8)):
    """A BER that falls tenfold in 4 dB, and crosses 1e-2 at 4 dB plus the shift."""
    rates = 10 ** (-1 - (np.array(x) - shift_db) / 4)
    scores = [np.array([rng.binomial(100, rate, trials), np.full(trials, 100.0)]) for rate in rates]
    return Curve(str(shift_db), "ber", x, scores)


def test_a_crossing_lies_in_its_interval():
    rng = np.random.default_rng(0)
    found = [falling(rng, 1.5).crossing(1e-2) for _ in range(40)]
    assert sum(each.low <= 5.5 <= each.high for each in found) >= 35
    assert max(each.high - each.low for each in found) < 0.6


def test_a_curve_that_never_crosses_bounds_one_side():
    assert falling(np.random.default_rng(0)).crossing(1e-6).describe("dB") == "over 8.0 dB"


def test_verdicts_need_the_whole_interval():
    rng = np.random.default_rng(0)
    first, second = falling(rng), falling(rng, 1.5)
    gap = second.crossing(1e-2) - first.crossing(1e-2)
    verdicts = [claims.below("", gap, limit).verdict for limit in (2.5, gap.value, 0.5)]
    assert verdicts == [Verdict.HOLDS, Verdict.UNDECIDED, Verdict.FAILS]
    rising = claims.ordered("", {"a": first.at(4), "b": second.at(4)})
    sinking = claims.ordered("", {"b": second.at(4), "a": first.at(4)})
    assert (rising.verdict, sinking.verdict) == (Verdict.HOLDS, Verdict.FAILS)
    assert claims.all_of("", [rising, sinking]).verdict == Verdict.FAILS


def test_three_trials_decide_nothing():
    few = falling(np.random.default_rng(0), trials=3)
    assert claims.below("", few.at(8), 0.5).verdict == Verdict.UNDECIDED
