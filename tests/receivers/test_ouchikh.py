# SPDX-License-Identifier: GPL-3.0-or-later
"""Ouchikh's updates against dense forms of their equations, and the orderings of the paper."""

import numpy as np
import pytest
from gnuradio.otfs.cli import main
from gnuradio.otfs.io.pilots import load_pilot
from gnuradio.otfs.profile import load_profile
from gnuradio.otfs.receivers.common.regression import NormalEquations
from gnuradio.otfs.receivers.ouchikh import vbem
from gnuradio.otfs.receivers.ouchikh.design import DesignProblem, pilot_peak_db
from gnuradio.otfs.receivers.ouchikh.optimizers import METHODS
from gnuradio.otfs.sim.papers import ouchikh_trial
from gnuradio.otfs.sim.papers.cyclic_trial import Draw, gaussian
from numpy.testing import assert_allclose


def sparse_problem():
    rng = np.random.default_rng(0)
    phi, gains = gaussian(rng, 40 * 30).reshape(40, 30), np.zeros(30, complex)
    gains[[4, 9, 20]] = 1, 0.5j, -0.4
    y = phi @ gains + 0.2 * gaussian(rng, 40)
    return phi, y, NormalEquations.from_atoms(phi.T, y)


def test_the_mean_field_ends_where_each_atom_has_its_exact_posterior(monkeypatch):
    monkeypatch.setattr(vbem, "SETTLED", 1e-20)
    phi, y, equations = sparse_problem()
    weighted = np.zeros((30, 1), complex)
    present, means = vbem.mean_field(equations, weighted, 0.1, 0.5, 0.9, 5000)
    for k, atom in enumerate(phi.T):
        rest = y - phi @ weighted[:, 0] + atom * weighted[k]  # (B14)
        covariance = 0.9 * np.eye(40) + 0.5 * np.outer(atom, atom.conj())
        solved = np.linalg.solve(covariance, rest)
        with_path = -np.vdot(rest, solved).real - np.linalg.slogdet(covariance)[1]
        without = -np.vdot(rest, rest).real / 0.9 - 40 * np.log(0.9)
        assert present[k] == pytest.approx(1 / (1 + 9 * np.exp(without - with_path)), abs=1e-6)
        assert means[k, 0] == pytest.approx(0.5 * np.vdot(atom, solved), abs=1e-6)


def test_the_estimate_is_equation_32_on_the_true_support():
    phi, y, equations = sparse_problem()
    fit = vbem.vbem(equations, paths=3)
    assert np.flatnonzero(fit.prior).tolist() == [4, 9, 20]
    part = phi[:, [4, 9, 20]]
    ridge = fit.noise_power / fit.prior.max() * np.eye(3)
    expected = np.linalg.solve(part.conj().T @ part + ridge, part.conj().T @ y)
    assert_allclose(fit.mean[[4, 9, 20], 0], expected, atol=1e-4)
    assert fit.noise_power == pytest.approx(0.04, rel=0.4)


def test_each_side_is_cancelled_exactly_once_it_is_known():
    rng, frame = np.random.default_rng(0), ouchikh_trial.pattern_frame("full grid", 0)
    draw = Draw.make(rng, gaussian(rng, 99) * (np.arange(99) % 20 == 0), 1024, 200, "bpsk-1/2")
    fit = vbem.SparseFit(draw.gains[:, None], np.zeros((99, 99)), np.ones(99), 1e-6, 1)
    observation, symbols = draw.observe(frame), draw.symbols(frame)
    assert observation.cancelled_equations(fit, symbols).residual(fit.mean) < 1e-8
    matrix, cells = observation.channel(fit).graph()
    assert_allclose(matrix @ symbols, cells, atol=1e-5)


def test_the_coherence_is_that_of_the_sensing_matrix():
    problem = DesignProblem((8, 12), (3, 4), 2, 1)
    pilots = problem.draw(np.random.default_rng(0))
    padded = np.pad(pilots.reshape(3, 4), ((1, 1), (2, 0)))
    rows = np.arange(4, 8)
    atoms = np.array(
        [
            padded[1 - k : 4 - k, 2 - lag : 6 - lag] * np.exp(2j * np.pi * (rows - lag) * k / 96)
            for lag in range(3)
            for k in (-1, 0, 1)
        ]
    ).reshape(9, 12)
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    pairs = abs(atoms @ atoms.conj().T)[np.triu_indices(9, 1)]
    assert problem.average_coherence(pilots) == pytest.approx(pairs.mean(), rel=1e-5)


def test_with_no_bound_on_the_peak_one_impulse_is_best():
    problem = DesignProblem((32, 32), (7, 13), 10, 4, peak_db=np.inf)
    impulse = problem.constrain(np.eye(91, dtype=complex)[3 * 13])
    assert problem.average_coherence(impulse) == 0
    assert np.sum(abs(impulse) ** 2) == pytest.approx(91)


def test_the_printed_temperatures_make_annealing_a_random_walk():
    problem = DesignProblem((8, 12), (3, 4), 2, 1, peak_db=2)
    ours, printed = (
        problem.average_coherence(METHODS[name](problem, np.random.default_rng(0), 2000))
        for name in ("annealing", "printed-annealing")
    )
    assert ours < 0.7 * printed


def test_the_stored_design_is_within_the_bounds_and_beats_a_short_one():
    pilots = ouchikh_trial.stored_pilots("annealing").ravel()
    problem = DesignProblem(ouchikh_trial.GRID, ouchikh_trial.PILOT, *ouchikh_trial.REACH)
    assert np.mean(abs(pilots) ** 2) == pytest.approx(1, rel=1e-3) and pilot_peak_db(pilots) < 3.01
    short = METHODS["annealing"](problem, np.random.default_rng(0), 1000)
    assert problem.average_coherence(pilots) < 0.7 * problem.average_coherence(short)


def test_sp_i_nears_the_error_of_a_frame_of_pilots():
    settings = {"snr_db": 20, "evaluations": 100, "receivers": ["SP-I"]}
    trials = (ouchikh_trial.trial(settings, np.random.default_rng(seed)) for seed in range(20))
    error = np.mean([one["SP-I"]()["nmse"][0] for one in trials])
    assert error == pytest.approx(5 * 0.01 / 1024, rel=0.4)  # five gains, from 1024 cells


@pytest.mark.parametrize("method", [name for name in METHODS if name != "printed-annealing"])
def test_each_method_beats_chance_within_the_bounds(method):
    problem, rng = DesignProblem((8, 12), (3, 4), 2, 1, peak_db=2), np.random.default_rng(0)
    pilots = METHODS[method](problem, rng, 1000)
    chance = min(problem.average_coherence(problem.draw(rng)) for _ in range(30))
    assert problem.average_coherence(pilots) < chance
    assert np.mean(abs(pilots) ** 2) == pytest.approx(1)
    assert pilot_peak_db(pilots) < 2 + 1e-9


def test_the_patterns_rank_as_claimed():
    names = ["known channel", "embedded", "annealing", "11 x 5", "pilot frame"]
    settings = {"snr_db": 8, "evaluations": 500, "receivers": names}
    trials = [ouchikh_trial.trial(settings, np.random.default_rng(seed)) for seed in range(15)]
    scores = {name: [one[name]() for one in trials] for name in names}
    ber = {n: np.mean([np.divide(*s["ber"]) for s in scores[n]]) for n in names[:4]}
    assert max(ber["known channel"], ber["embedded"]) < ber["annealing"] < ber["11 x 5"]
    rate = {n: np.mean([s["efficiency"] for s in scores[n]]) for n in names[1:]}
    assert rate["pilot frame"] < rate["embedded"] < rate["annealing"]


def test_a_profile_can_name_a_designed_pilot(tmp_path, capsys):
    pilot = tmp_path / "pilot.yaml"
    size = ["--rows", "5", "--columns", "4"]
    assert (
        main(["design-pilot", "--profile", "wang", "--evaluations", "300", *size, str(pilot)]) == 0
    )
    assert "frame PAPR" in capsys.readouterr().out
    (tmp_path / "mine.yaml").write_text(
        "version: 1\nbase: wang\npilot: {type: superimposed, file: pilot.yaml, power_share: 0.2}\n"
    )
    known = load_profile(tmp_path / "mine.yaml").known[0, 0]
    assert_allclose(known[14:18, 13:18], load_pilot(pilot) * (0.2 * 1024 / 20) ** 0.5, rtol=1e-3)
    assert np.count_nonzero(known) == 20


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--rows 10", "11 to 32 rows"),
        ("--peak-db -1", "at least 0"),
        ("--evaluations 3", "from 100"),
    ],
)
def test_an_impossible_design_is_refused(tmp_path, capsys, flags, reason):
    assert main(["design-pilot", *flags.split(), str(tmp_path / "pilot.yaml")]) == 2
    assert reason in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("version: 2\nreal: [[1]]\nimag: [[0]]", "line 1.*version 1"),
        ("version: 1\nreal: [[1, 2], [3]]\nimag: [[0]]", "line 2.*equal length"),
        ("version: 1\nreal: [[1, 2]]\nimag: [[0]]", "line 3.*same size"),
        ("version: 1\nreal: [[0]]\nimag: [[0]]", "zero everywhere"),
        ("version: 1\nreal: [[one]]\nimag: [[0]]", "line 2"),
        ("version: 1\nreel: [[1]]\nimag: [[0]]", "real"),
    ],
)
def test_a_bad_pilot_file_is_explained(tmp_path, text, reason):
    (tmp_path / "pilot.yaml").write_text(text)
    with pytest.raises(ValueError, match=reason):
        load_profile("ouchikh", pilot={"file": tmp_path / "pilot.yaml"})
