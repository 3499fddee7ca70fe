# SPDX-License-Identifier: GPL-3.0-or-later
"""Ito's receivers against the paper's equations written out densely, and on a physical link."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.otfs import load_profile, receivers
from gnuradio.otfs.patterns.zadoff_chu import sequence
from gnuradio.otfs.receivers.common.symbols import constellation
from gnuradio.otfs.receivers.ito import baselines
from gnuradio.otfs.receivers.ito.model import Problem, SlotModel
from gnuradio.otfs.receivers.ito.pbigabp import pbigabp
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import score_run
from gnuradio.otfs.sim.papers import ito_model
from gnuradio.otfs.sim.run import Run
from scipy import stats
from scipy.linalg import dft

K, L, C, U, PILOTS, NOISE = 6, 4, 2, 3, 8, 0.05
DATA = np.arange(K * L) >= PILOTS


def small_frame(mcs):
    """The problem, and from (9) to (21) its matrices Gamma [U, N, M], pilots and data."""
    rng = np.random.default_rng(2)
    sizes = {"delay_bins": K, "doppler_bins": L, "guard_length": C, "max_delay_s": 4e-6}
    format = load_profile("ito", **sizes, pilot={"pilots": PILOTS})
    dopplers, length = rng.uniform(-0.02, 0.02, U), (K + C) * L
    add_prefix = np.eye(K)[np.arange(-C, K)]
    send = np.kron(dft(L, "sqrtn").conj(), add_prefix)
    receive = np.kron(np.eye(L), dft(K, "sqrtn") @ np.eye(K + C)[C:])
    turns = np.exp(2j * np.pi * np.outer(dopplers, np.arange(length)))
    gamma = np.array([receive @ np.roll(np.diag(turns[u]), u, axis=0) @ send for u in range(U)])
    pilots = np.append(sequence(PILOTS), np.zeros(DATA.sum()))
    data = DATA * rng.choice(constellation(mcs), K * L)
    gains, noise = (rng.normal(size=(n, 2)) @ [1, 1j] / np.sqrt(2) for n in (U, K * L))
    y = gains / np.sqrt(U) @ (gamma @ (pilots + data)) + np.sqrt(NOISE) * noise
    taps = np.zeros((U, U, format.received_length), complex)
    for u in range(U):
        taps[u, u, format.preamble_length + u :][:length] = turns[u]
    model, prior = SlotModel(format), (np.zeros(U), np.full(U, 1 / U))
    problem = Problem(model, y.astype(np.complex64), model.structure(taps, 0), *prior, NOISE, mcs)
    return problem, gamma, pilots, data


def algorithm_1(y, gamma, pilots, points, iterations, eta):
    """Line by line, with every sum that leaves one term out taken as written."""
    phi, power = 1 / U, abs(gamma) ** 2
    not_u, not_m = 1 - np.eye(U), 1 - np.eye(K * L)
    x_data, psi_x = np.zeros((K * L, K * L)), np.tile(DATA * 1.0, (K * L, 1))
    h, psi_h = np.zeros((K * L, U)), np.full((K * L, U), phi)
    rho_h = mu_h = rho_x = mu_x = 0
    for t in range(iterations):
        step, x = eta if t else 1, x_data + pilots
        omega = np.einsum("unm,nm->nu", gamma, x)
        others = np.einsum("ui,ni,inm->unm", not_u, h, gamma)
        spread = np.einsum("nm,unm->nu", psi_x, power)
        xi = np.einsum("nm,unm->nu", psi_x, abs(others) ** 2) + phi * spread + NOISE
        xi += (psi_h * (abs(omega) ** 2 + spread)) @ not_u
        rho_h = step * abs(omega) ** 2 / xi + (1 - step) * rho_h
        mu_h = step * omega.conj() * (y[:, None] - (h * omega) @ not_u) / xi + (1 - step) * mu_h
        psi_q = 1 / (not_m @ rho_h)
        h, psi_h = phi * psi_q * (not_m @ mu_h) / (psi_q + phi), phi * psi_q / (psi_q + phi)
        gain, doubt = np.einsum("nu,unm->nm", h, gamma), np.einsum("nu,unm->nm", psi_h, power)
        xi = np.einsum("nu,unm->nm", psi_h, abs((gamma * x) @ not_m) ** 2) + doubt + NOISE
        xi += (psi_x * (abs(gain) ** 2 + doubt)) @ not_m
        rho_x = step * abs(gain) ** 2 / xi + (1 - step) * rho_x
        mu_x = step * gain.conj() * (y[:, None] - (gain * x) @ not_m) / xi + (1 - step) * mu_x
        distance = abs(((not_m @ mu_x) / (not_m @ rho_x))[..., None] - points) ** 2
        odds = np.exp((distance.min(-1, keepdims=True) - distance) * (not_m @ rho_x)[..., None])
        odds /= odds.sum(-1, keepdims=True)
        x_data = DATA * (odds @ points)
        psi_x = DATA * np.sum(odds * abs(points - x_data[..., None]) ** 2, axis=-1)
    gains = phi * mu_h.sum(0) / (1 + phi * rho_h.sum(0))
    return (mu_x.sum(0) / rho_x.sum(0))[DATA], 1 / rho_x.sum(0)[DATA], gains


@pytest.mark.parametrize("length", [31, 32, 64])
def test_the_pilot_has_no_periodic_sidelobes(length):
    np.testing.assert_allclose(abs(np.fft.fft(sequence(length))), np.sqrt(length))


@pytest.mark.parametrize("mcs", ["bpsk-1/2", "qpsk-1/2", "16qam-1/2", "64qam-1/2"])
@pytest.mark.parametrize("iterations", [1, 6])
def test_pbigabp_equals_algorithm_1(mcs, iterations):
    problem, gamma, pilots, _ = small_frame(mcs)
    found = pbigabp(problem, iterations, 0.5)
    expected = algorithm_1(problem.received, gamma, pilots, constellation(mcs), iterations, 0.5)
    for ours, dense in zip((found.symbols, found.variance, found.gains), expected, strict=True):
        np.testing.assert_allclose(ours, dense, rtol=1e-3, atol=1e-4)


def test_the_mmse_estimates_equal_equation_30():
    problem, gamma, pilots, data = small_frame("qpsk-1/2")

    def mmse(known, psi):
        omega = (gamma @ known).T
        theta = sum(g * psi @ g.conj().T for g in gamma) / U + NOISE * np.eye(K * L)
        covariance = omega @ omega.conj().T / U + theta
        return omega.conj().T @ np.linalg.solve(covariance, problem.received) / U

    np.testing.assert_allclose(baselines.pilot_mmse(problem), mmse(pilots, DATA), atol=2e-3)
    all_known = baselines.known_symbols_mmse(problem, data[DATA])
    np.testing.assert_allclose(all_known, mmse(pilots + data, 0), atol=1e-5)


def test_pbigamp_equals_its_dense_form():
    problem, gamma, pilots, _ = small_frame("qpsk-1/2")
    y, points, power = problem.received, constellation("qpsk-1/2"), abs(gamma) ** 2
    h, h_var, x, x_var, s = np.zeros(U), np.full(U, 1 / U), pilots, DATA * 1.0, 0
    h_before, x_before = h, x
    for _ in range(4):
        omega, matrix, spread = (gamma @ x).T, np.tensordot(h, gamma, 1), (power @ x_var).T
        linear = abs(omega) ** 2 @ h_var + abs(matrix) ** 2 @ x_var
        s_var = 1 / (linear + spread @ h_var + NOISE)
        s = (y - omega @ h + s * linear) * s_var
        rho_x, rho_h = s_var @ abs(matrix) ** 2, s_var @ abs(omega) ** 2
        mu_x = x * rho_x + s @ matrix.conj() - x_before * (h_var @ (s_var @ power))
        mu_h = h * rho_h + s @ omega.conj() - h_before * (s_var @ spread)
        h_before, x_before = h, x
        odds = np.exp(2 * (mu_x[:, None] * points.conj()).real)
        mean = odds @ points / odds.sum(1)
        x, x_var = pilots + DATA * mean, DATA * (1 - abs(mean) ** 2)
        h, h_var = mu_h / (U + rho_h), 1 / (U + rho_h)
    found = baselines.pbigamp(problem, 4, 1.0)
    np.testing.assert_allclose(found.gains, h, atol=1e-4)
    np.testing.assert_allclose(found.symbols, (mu_x / rho_x)[DATA], atol=1e-3)


def test_a_step_of_bad_vamp_equals_its_dense_form():
    problem, gamma, pilots, _ = small_frame("qpsk-1/2")
    y, precision = problem.received, 1 / DATA.mean()
    matrix = np.tensordot(np.linalg.lstsq((gamma @ pilots).T, y, rcond=None)[0], gamma, 1)
    covariance = np.linalg.inv(matrix.conj().T @ matrix / NOISE + precision * np.eye(K * L))
    x = covariance @ (matrix.conj().T @ y / NOISE + precision * pilots)
    moment = covariance + np.outer(x, x.conj())
    gram = np.einsum("inm,jnk,km->ij", gamma.conj(), gamma, moment)
    eta = K * L / covariance.trace().real
    found = baselines.bad_vamp(problem, 1, 0.5)
    np.testing.assert_allclose(
        found.gains, np.linalg.solve(gram, (gamma @ x).conj() @ y), atol=1e-4
    )
    np.testing.assert_allclose(found.symbols, (eta * x / (eta - precision))[DATA], atol=1e-3)


def test_weighted_draws_give_the_chance_of_a_deep_fade():
    rng = np.random.default_rng(0)
    draws = [ito_model.draw_gains(rng, ito_model.WEAK_POWER) for _ in range(3000)]
    found = np.mean([weight * (np.sum(abs(gains) ** 2) < 0.2) for gains, weight in draws])
    assert found == pytest.approx(stats.gamma.cdf(0.2, 6, scale=1 / 6), rel=0.25)


def test_the_papers_orderings_hold():
    names = [ito_model.ALL_KNOWN, ito_model.PBIGABP, ito_model.TWO_STAGE, ito_model.GENIE]
    setup = {"mcs": "qpsk-uncoded", "pilots": 32, "iterations": 16, "snr_db": 10, "weak_power": 1}
    trials = [
        ito_model.trial(setup | {"receivers": names}, np.random.default_rng(i)) for i in range(8)
    ]
    bound, joint, two_stage, genie = ([trial[name]() for trial in trials] for name in names)
    nmse = [sum(score["nmse"] for score in each) for each in (bound, joint, two_stage)]
    errors = [sum(score["ber"][0] for score in each) for each in (genie, joint, two_stage)]
    assert nmse[0] < nmse[1] < nmse[2] / 10
    assert errors[1] < 2 * errors[0] + 5 < errors[2]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("pbigabp", {"channel": "EPA", "doppler_hz": 150, "residual_offset_hz": 100}),
        ("pbigabp", {"channel": "ETU", "doppler_hz": 750, "mcs": "16qam-1/2"}),
        ("pbigabp", {"profile": "mehrotra", "channel": "EVA", "frames": 1}),
        *((name, {"frames": 1}) for name in ("pbigamp", "bad-vamp", "mmse-gabp")),
        ("gabp-known-channel", {"channel": "ETU", "doppler_hz": 750, "mcs": "64qam-1/2"}),
    ],
)
def test_it_receives_a_physical_channel(name, settings):
    link = Link(**{"profile": "ito", "snr_db": 25, "rays": 1, "frames": 3} | settings)
    run = Run(link, 1)
    scores = score_run(run, run.frames(), receivers.create(name, link.format))
    assert scores["per"][0] == 0
    assert scores["nmse"][0] < (0.1 if name == "mmse-gabp" else 0.01) * scores["nmse"][1]


@pytest.mark.parametrize("scale", [0, 1e-12, 1e15, np.nan])
def test_no_level_upsets_it_or_the_next_frame(scale):
    link = Link("ito", snr_db=25, frames=2)
    run, receiver = Run(link, 1), receivers.create("pbigabp", link.format)
    first, second = run.frames()
    scores = score_run(run, [replace(first, samples=first.samples * scale), second], receiver)
    assert scores["per"][0] == (0 if scale > 0 else 1)


@pytest.mark.parametrize(
    ("profile", "changes", "options", "message"),
    [
        ("mobile", {}, {}, "prefix in every slot"),
        ("ito", {"delay_bins": 256}, {}, "up to 2048"),
        ("ito", {}, {"rx_antennas": 2}, "one antenna"),
        ("ito", {}, {"damping": 0}, "damping"),
    ],
)
def test_what_it_cannot_use_is_refused(profile, changes, options, message):
    with pytest.raises(ValueError, match=message):
        receivers.create("pbigabp", load_profile(profile, **changes), **options)
