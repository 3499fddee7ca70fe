# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_otfs reproduce`, on a paper whose claims are true, false and too close to call."""

import json
import os
from importlib import import_module

import pytest
from gnuradio.otfs import cli
from gnuradio.otfs.sim import claims, papers
from gnuradio.otfs.sim.experiment import Experiment, Stop
from gnuradio.otfs.sim.figures import Figure


def coins(parameters, rng):
    return {"coin": {"ber": (int(rng.binomial(100, parameters["rate"])), 100)}}


def coin_claims(results):
    rate = results["coins"].curve("coin", "ber").at(0.2)
    return [claims.below(f"under {limit:.2f}", rate, limit) for limit in (0.3, 0.1, rate.value)]


def test_it_judges_the_claims_and_saves_the_figures(tmp_path, monkeypatch, capsys):
    paper = import_module(".ito", papers.__name__)
    experiment = Experiment("coins", coins, "rate", [0.1, 0.2], stop=Stop(20, 20))
    monkeypatch.setattr(paper, "experiments", lambda quick: [experiment])
    monkeypatch.setattr(paper, "claims", coin_claims)
    monkeypatch.setattr(paper, "FIGURES", [Figure("coins", "ber")])
    flags = ["--effort", "2", "--workers", "1", "--output", str(tmp_path)]
    assert cli.main(["reproduce", "Ito", *flags]) == 0
    saved = json.loads((tmp_path / "results.json").read_text())
    verdicts = ["holds", "does not hold", "too few trials"]
    assert [claim["verdict"] for claim in saved["claims"]] == verdicts
    assert "does not hold   under 0.10" in capsys.readouterr().out
    assert {row["trials"] for row in saved["rows"]} == {40}
    assert {"claims.md", "figure-1.png", "ito.png", "results.csv"} < set(os.listdir(tmp_path))


@pytest.mark.parametrize("quick", [True, False])
def test_itos_figures_name_its_experiments(quick):
    paper = import_module(".ito", papers.__name__)
    drawn = {name for figure in paper.FIGURES for name in figure.experiments}
    assert drawn == {experiment.name for experiment in paper.experiments(quick)}
