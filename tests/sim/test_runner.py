# SPDX-License-Identifier: GPL-3.0-or-later
"""The stop rule, and results that neither workers nor restarts change."""

from collections import Counter
from dataclasses import replace

import pytest
from gnuradio.otfs.sim import runner
from gnuradio.otfs.sim.experiment import Experiment, Stop
from hypothesis import given, settings
from hypothesis import strategies as st

calls = Counter()


def coins(parameters, rng):
    draws = rng.random(100)

    def score(name, rate):
        calls[name] += 1
        return {"ber": (int((draws < rate).sum()), 100)}

    return {
        "poor": lambda: score("poor", parameters["rate"]),
        "good": lambda: score("good", parameters["rate"] / 10),
        "bound": {"nmse": draws[0]},
    }


EXPERIMENT = Experiment("coins", coins, "rate", [0.1, 0.01, 0], stop=Stop(200, 5, 50))


def run(experiment=EXPERIMENT, workers=1, **options):
    return runner.run([experiment], workers, **options)["coins"]


def test_each_receiver_stops_on_its_own_errors():
    result = run()
    poor, good, bound = (
        result.curve(*key).scores for key in (("poor", "ber"), ("good", "ber"), ("bound", "nmse"))
    )
    for errors, _ in (poor[0], poor[1], good[0]):
        assert 50 <= errors.sum() < 150
    assert [scores.shape[1] for scores in (good[1], poor[2])] == [200, 200]
    assert poor[0].shape[1] < good[0].shape[1] == bound[0].shape[1]


def test_a_slow_receiver_keeps_to_its_own_limit():
    result = run(replace(EXPERIMENT, stop=Stop(200, 5, 50, max_trials_of={"good": 30})))
    assert [result.curve(name, "ber").scores[2].shape[1] for name in ("good", "poor")] == [30, 200]


def test_one_bad_frame_does_not_end_a_point():
    stop = Stop(errors=100, bad_trials=10)
    assert stop.trials_needed([500] + [0] * 19) > 20
    assert stop.trials_needed([10] * 10 + [0] * 10) == 20


def test_workers_change_nothing_and_the_seed_does():
    assert run(workers=3).rows() == run().rows() != run(replace(EXPERIMENT, seed=1)).rows()


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(share=st.floats(0, 1))
def test_a_journal_cut_anywhere_resumes_to_the_same_result(tmp_path_factory, share):
    journal = tmp_path_factory.mktemp("cut") / "trials.jsonl"
    whole = run(journal=journal).rows()
    data = journal.read_bytes()
    journal.write_bytes(data[: int(share * len(data))])
    assert run(journal=journal).rows() == whole
    calls.clear()
    assert run(journal=journal).rows() == whole
    assert not calls


def test_changed_settings_do_not_reuse_trials(tmp_path):
    run(journal=tmp_path / "trials")
    calls.clear()
    run(replace(EXPERIMENT, fixed={"other": 1}), journal=tmp_path / "trials")
    assert calls["poor"] > 200


def test_a_foreign_file_is_left_alone(tmp_path):
    (tmp_path / "trials").write_text("my notes\n")
    with pytest.raises(ValueError, match="move it away"):
        run(journal=tmp_path / "trials")
    assert (tmp_path / "trials").read_text() == "my notes\n"
