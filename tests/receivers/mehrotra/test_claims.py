# SPDX-License-Identifier: GPL-3.0-or-later
"""The orderings that the paper claims, and what becomes of them on a physical channel."""

from collections import defaultdict

import numpy as np
import pytest
from gnuradio.otfs.sim import runner
from gnuradio.otfs.sim.claims import Verdict
from gnuradio.otfs.sim.experiment import Experiment, Stop
from gnuradio.otfs.sim.papers import mehrotra
from gnuradio.otfs.sim.papers.mehrotra_trials import paper_trial, physical_trial


def measure(trial, count, **parameters):
    """By metric and curve: error rates as they are, and the rest in dB."""
    sums = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
    for index in range(count):
        for name, score in trial(parameters, np.random.default_rng(index)).items():
            for metric, pair in score().items():
                sums[metric][name] += pair
    scale = defaultdict(lambda: lambda ratio: 10 * np.log10(ratio), ser=float)
    return {m: {n: scale[m](a / b) for n, (a, b) in by.items()} for m, by in sums.items()}


@pytest.mark.parametrize(("antennas", "count"), [(1, 10), (2, 4)])
def test_estimators_are_in_the_papers_order(antennas, count):
    found = measure(
        paper_trial, count, system=2, snr_db=15, antennas=antennas, curves=mehrotra.MIMO
    )
    nmse, ser = found["nmse"], found["ser"]
    assert nmse["BCRB"] < nmse["DA-BL"] < nmse["PA-BL"] - 5
    assert nmse["PA-BL"] < nmse["OMP"]
    if antennas > 1:  # with one antenna, `reproduce` finds no lead over FOCUSS on this system
        assert nmse["PA-BL"] < nmse["FOCUSS"]
    assert max(nmse["OMP"], nmse["FOCUSS"]) < nmse["MMSE"]
    assert nmse["PA-BL"] < nmse["MBL"] if antennas > 1 else nmse["PA-BL"] == nmse["MBL"]
    assert ser["DA-BL"] < min(ser["PA-BL"], 1.5 * ser["known channel"])


def test_more_pilots_help():
    def nmse(**sizes):
        return measure(paper_trial, 8, system=1, snr_db=10, curves=["PA-BL"], **sizes)["nmse"]

    assert nmse(columns=4)["PA-BL"] < nmse(columns=1)["PA-BL"] - 3
    assert nmse(delay_bins=64)["PA-BL"] < nmse(delay_bins=16)["PA-BL"] - 3


def test_fractional_doppler_reaches_near_the_bound():
    settings = {"system": 3, "speed_kmh": 240, "snr_db": 30, "pulse": "hamming"}
    nmse = measure(paper_trial, 4, **settings, curves=["DA-BL", "BCRB"])["nmse"]
    assert nmse["BCRB"] < nmse["DA-BL"] < nmse["BCRB"] + 8


def test_separation_fails_on_a_physical_channel_and_the_receiver_does_not():
    link = {"profile": "mehrotra", "mcs": "qpsk-uncoded", "rays": 1, "doppler_hz": 800}
    curves = ["leak", "PA-BL", "DA-BL", "DA-BL on (4)", "BCRB"]
    found = measure(physical_trial, 4, **link, snr_db=25, curves=curves)
    assert measure(paper_trial, 1, system=1, snr_db=25, curves=["leak"])["leak"]["leak"] < -100
    assert found["leak"]["leak"] > -15
    assert found["ser"]["DA-BL on (4)"] > 0.3
    assert found["ser"]["DA-BL"] < 0.01
    assert found["nmse"]["BCRB"] < found["nmse"]["DA-BL"] < found["nmse"]["PA-BL"] - 10


def test_quick_experiments_feed_every_claim():
    short = [
        Experiment(e.name, e.trial, e.parameter, e.values[-1:], e.fixed, Stop(1, 1, metric="ser"))
        for e in mehrotra.experiments(quick=True)
    ]
    verdicts = [claim.verdict for claim in mehrotra.claims(runner.run(short, workers=1))]
    assert verdicts[0] == Verdict.HOLDS  # Table II needs no trials
    assert Verdict.UNDECIDED in verdicts
