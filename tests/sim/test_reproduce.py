# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_otfs reproduce`, on a paper whose claims are true, false and too close to call."""

import json
import os
import shlex
from importlib import import_module

import numpy as np
import pytest
from gnuradio.otfs import cli
from gnuradio.otfs.sim import claims, papers
from gnuradio.otfs.sim.experiment import Experiment, Stop
from gnuradio.otfs.sim.figures import Figure
from gnuradio.otfs.sim.papers import weak_draws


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


def test_the_run_that_it_names_decides_an_open_claim(tmp_path, monkeypatch):
    def near_claim(results):
        return [claims.below("near", results["a coin"].curve("coin", "ber").at(0.2), 0.212)]

    def verdict(*flags):
        assert (
            cli.main(["reproduce", "ito", "--workers", "1", "--output", str(tmp_path), *flags]) == 0
        )
        saved = json.loads((tmp_path / "results.json").read_text())
        return saved["claims"][0], {row["experiment"]: row["trials"] for row in saved["rows"]}

    paper = import_module(".ito", papers.__name__)
    both = [Experiment(n, coins, "rate", [0.2], stop=Stop(20, 20)) for n in ("a coin", "other")]
    monkeypatch.setattr(paper, "experiments", lambda quick: both)
    monkeypatch.setattr(paper, "claims", near_claim)
    monkeypatch.setattr(paper, "FIGURES", [Figure("other", "ber")])
    first, _ = verdict()
    assert first["verdict"] == "too few trials" and "CPU-min" in first["deciding_run"]
    flags = shlex.split(first["deciding_run"].split("`")[1])
    second, trials = verdict(*flags)
    assert second["verdict"] == "holds" and "deciding_run" not in second
    assert trials == {"a coin": 20 * int(flags[1]), "other": 20}
    assert cli.main(["reproduce", "ito", "--focus", "coin", "--output", str(tmp_path)]) == 2


def test_weak_draws_keep_the_paths_power():
    rng, powers, energies = np.random.default_rng(0), np.array([0.7, 0.2, 0.1]), []
    for _ in range(4000):
        gains = (
            rng.normal(size=(3, 2))
            @ [1, 1j]
            * np.sqrt(powers * weak_draws.draw_scale(rng, 0.4) / 2)
        )
        energies.append(weak_draws.weight(gains, powers, 0.4) * np.sum(abs(gains) ** 2))
    assert np.mean(energies) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("name", ["wang", "ouchikh", "ito", "chen", "mehrotra"])
def test_every_figure_names_experiments_that_run(name):
    paper = import_module(f".{name}", papers.__name__)
    drawn = {experiment for figure in paper.FIGURES for experiment in figure.experiments}
    assert drawn <= {experiment.name for experiment in paper.experiments(False)}


@pytest.mark.parametrize("quick", [True, False])
def test_itos_figures_name_its_experiments(quick):
    paper = import_module(".ito", papers.__name__)
    drawn = {name for figure in paper.FIGURES for name in figure.experiments}
    assert drawn == {experiment.name for experiment in paper.experiments(quick)}
