# SPDX-License-Identifier: GPL-3.0-or-later
"""Each of Chen et al.'s updates against its dense form, on a small block."""

import numpy as np
import pytest
from gnuradio.otfs import _core
from gnuradio.otfs.receivers.chen import kalman
from gnuradio.otfs.receivers.chen.bounds import joint_bounds
from gnuradio.otfs.receivers.chen.clipping import Pilot, bussgang, soft_limit, update_amplitude
from gnuradio.otfs.receivers.chen.detector import Decision, Detector
from gnuradio.otfs.receivers.chen.equalizer import BlockChannel, equalize
from gnuradio.otfs.receivers.chen.grid import Grid, with_prefix
from gnuradio.otfs.receivers.chen.joint_estimation import iterate
from gnuradio.otfs.receivers.chen.spectrum import log_evidence
from gnuradio.otfs.receivers.chen.tracker import Blocks, Tracker
from gnuradio.otfs.receivers.common.regression import NormalEquations
from numpy.linalg import inv
from numpy.testing import assert_allclose

ROWS, SLOTS, TAPS, PERIOD, NOISE = 6, 4, 3, 26, 0.02
SIZE = ROWS * SLOTS
DOPPLERS = np.array([-0.5, 0, 0.5]) / SIZE
GRID = Grid(TAPS, DOPPLERS, SIZE)
QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2**0.5


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def path_matrices(start=0):
    """Pi^l Delta of (17), with the Doppler phase running on from sample `start`."""
    n = np.arange(SIZE)
    return np.array(
        [
            np.exp(2j * np.pi * doppler * (start + n - lag))[:, None] * np.eye(SIZE)[n - lag]
            for lag in range(TAPS)
            for doppler in DOPPLERS
        ]
    )


def dense_channel(gains, start=0):
    return np.tensordot(gains, path_matrices(start), 1)


def phi(signal):
    return (path_matrices() @ signal).T


def dense_band(diagonals, advance):
    size = diagonals.shape[1]
    rows = np.arange(size)
    return sum(
        d[:, None] * np.eye(size)[(rows - i + advance) % size] for i, d in enumerate(diagonals)
    )


def pilot_problem(rng, amplitude=1.0):
    signal, gains = np.tile(gaussian(rng, SIZE // 2), 2), gaussian(rng, GRID.size)
    samples = phi(soft_limit(signal, amplitude)) @ gains + NOISE**0.5 * gaussian(rng, SIZE)
    return signal, Pilot(with_prefix(signal, TAPS)), gains, samples


def test_the_limiter_is_the_transmitters(rng):
    signal = gaussian(rng, 100_000)
    clipped = soft_limit(signal, 1.2)
    assert_allclose(clipped, _core.clip(signal, 1.2), atol=1e-6)
    gain, distortion = bussgang(1.2, 1.0)
    assert np.vdot(signal, clipped).real / len(signal) == pytest.approx(gain, rel=0.01)
    assert np.var(clipped - gain * signal) == pytest.approx(distortion, rel=0.05)


def test_the_transition_continues_the_doppler_phase(rng):
    gains, signal = gaussian(rng, GRID.size), gaussian(rng, SIZE)
    later = BlockChannel(GRID.channel(GRID.transition(PERIOD) * gains))
    assert_allclose(later.apply(signal), dense_channel(gains, PERIOD) @ signal)
    assert_allclose(GRID.channel_at(gains, PERIOD + np.arange(SIZE)), later.diagonals)


@pytest.mark.parametrize("amplitude", [0.3, 1.0, 9.0])
def test_the_amplitude_beats_a_fine_search(rng, amplitude):
    signal, pilot, gains, samples = pilot_problem(rng, amplitude)
    channel = dense_channel(gains)

    def misfit(trial):
        return np.sum(abs(samples - channel @ soft_limit(signal, trial)) ** 2)

    found, gained = update_amplitude(pilot, GRID.channel(gains), samples)
    assert len(pilot.levels) == SIZE // 2
    assert misfit(found) <= min(map(misfit, np.linspace(0.01, 3, 600))) + 1e-9
    assert gained == pytest.approx(misfit(np.inf) - misfit(found), abs=1e-8)


@pytest.mark.parametrize("estimator", ["sbl-je", "sbl-ce", "mmse-je", "mmse-ce"])
def test_algorithm_1_and_its_baselines(rng, estimator):
    signal, pilot, _, samples = pilot_problem(rng)
    prior, amplitude = np.ones(GRID.size), np.inf

    def expectation():
        atoms = phi(soft_limit(signal, amplitude))
        covariance = inv(atoms.conj().T @ atoms / NOISE + np.diag(1 / prior))
        return covariance @ atoms.conj().T @ samples / NOISE, covariance

    if estimator.endswith("je"):
        amplitude, _ = update_amplitude(pilot, GRID.channel(expectation()[0]), samples)
    estimates = iterate(GRID, pilot, samples, NOISE, estimator)
    for _ in range(12):
        mean, covariance = expectation()
        if estimator.endswith("je"):
            amplitude, _ = update_amplitude(pilot, GRID.channel(mean), samples)
        if estimator.startswith("sbl"):
            prior = covariance.diagonal().real + abs(mean) ** 2
        estimate = next(estimates)
        assert_allclose(estimate.gains, mean, atol=1e-6)
        assert_allclose(estimate.prior, prior, atol=1e-6)
        assert estimate.amplitude == pytest.approx(amplitude)


def test_the_bounds_invert_the_real_fisher_matrix(rng):
    signal, pilot, gains, _ = pilot_problem(rng)
    prior, atoms = rng.uniform(0.1, 1, GRID.size), phi(soft_limit(signal, 1))
    slope = (phi(soft_limit(signal, 1 + 1e-7)) - atoms) @ gains / 1e-7
    jacobian = np.column_stack([atoms, 1j * atoms, slope])
    fisher = 2 * (jacobian.conj().T @ jacobian).real / NOISE
    bound = inv(fisher + np.diag([*2 / prior, *2 / prior, 0])).diagonal()
    of_amplitude, of_gains = joint_bounds(GRID, pilot, gains, prior, 1.0, NOISE)
    assert of_amplitude == pytest.approx(bound[-1], rel=1e-5)
    assert_allclose(of_gains.diagonal(), bound[:-1].reshape(2, -1).sum(axis=0), rtol=1e-5)
    assert joint_bounds(GRID, pilot, gains, prior, 9.0, NOISE)[0] == np.inf


def test_the_evidence_is_the_gaussian_likelihood(rng):
    atoms, samples, prior = phi(gaussian(rng, SIZE)), gaussian(rng, SIZE), rng.random(GRID.size)

    def likelihood(variances):
        covariance = atoms * variances @ atoms.conj().T + NOISE * np.eye(SIZE)
        return -np.linalg.slogdet(covariance)[1] - np.vdot(samples, inv(covariance) @ samples).real

    found = log_evidence(NormalEquations.from_atoms(atoms.T, samples), prior, NOISE)
    assert found == pytest.approx(likelihood(prior) - likelihood(0))


def test_the_filter_and_smoother_match_the_gain_form(rng):
    sent, samples = gaussian(rng, 3, SIZE), gaussian(rng, 3, SIZE)
    prior, mean = rng.uniform(0.1, 1, GRID.size), gaussian(rng, GRID.size)
    tracker = Tracker(GRID, prior, Blocks(samples, NOISE, PERIOD), 1e-12)
    turn = np.diag(np.tile(np.exp(2j * np.pi * DOPPLERS * PERIOD), TAPS))
    state, covariance = kalman.initial_state(mean, prior), np.diag(prior)
    for signal, heard in zip(sent, samples, strict=True):
        mean, covariance, atoms = turn @ mean, turn @ covariance @ turn.conj().T, phi(signal)
        spread = atoms @ covariance @ atoms.conj().T + NOISE * np.eye(SIZE)
        gain = covariance @ atoms.conj().T @ inv(spread)
        mean, covariance = (
            mean + gain @ (heard - atoms @ mean),
            covariance - gain @ atoms @ covariance,
        )

        state = kalman.predict(state, tracker.transition)
        seen = kalman.belief(state, prior).through(tracker.view)
        decision = Decision(signal, 0 * signal, signal, 0, signal, signal)
        block = tracker.measure(heard, decision, tracker.channel(seen.mean))
        state, seen = kalman.update(state, block, tracker.view), kalman.correct(seen, block)
        assert_allclose(kalman.belief(state, prior).mean, mean, atol=1e-7)
        assert_allclose(kalman.belief(state, prior).covariance, covariance, atol=1e-7)
        assert_allclose(tracker.channel(seen.mean).diagonals, GRID.channel(mean), atol=1e-7)
        paths = path_matrices()
        error = np.einsum("anm,ab,bnm->n", paths, covariance, paths.conj()).real
        assert_allclose(tracker.channel_error(seen), error, atol=1e-7)
    assert_allclose(kalman.smooth(mean, tracker.transition, 3)[0], inv(turn @ turn) @ mean)


@pytest.mark.parametrize(
    ("size", "taps", "advance"), [(24, 3, 0), (15, 7, 2), (8, 4, 1), (6, 1, 0)]
)
def test_the_equalizer_is_theorem_1_with_the_sign_of_77(rng, size, taps, advance):
    diagonals, samples, decided = (
        gaussian(rng, taps, size),
        gaussian(rng, size),
        gaussian(rng, size),
    )
    channel, ratio, bracket = dense_band(diagonals, advance), 0.7, 0.4
    forward = inv(channel.conj().T @ channel * bracket + NOISE * np.eye(size)) @ channel.conj().T
    forward /= np.trace(forward @ channel) / size
    leak = forward @ channel - np.eye(size)
    mse = (bracket * np.sum(abs(leak) ** 2) + NOISE * np.sum(abs(forward) ** 2)) / size
    found = equalize(BlockChannel(diagonals, advance), samples, NOISE, ratio * decided, bracket)
    assert_allclose(found[0], forward @ samples - ratio * leak @ decided, rtol=1e-3, atol=1e-4)
    assert found[1] == pytest.approx(mse, rel=1e-3)


def test_a_pass_of_the_detector_follows_62_to_75(rng):
    diagonals = gaussian(rng, TAPS, SIZE) * 0.2 + [[1], [0], [0]]
    channel, pulse = dense_band(diagonals, 0), rng.uniform(0.9, 1.1, ROWS)
    to_time = np.kron(np.fft.ifft(np.eye(SLOTS), norm="ortho"), np.diag(pulse))
    sent = soft_limit(to_time @ rng.choice(QPSK, SIZE), 1.1)
    samples = channel @ sent + NOISE**0.5 * gaussian(rng, SIZE)
    detector = Detector(QPSK, pulse, 1.1)
    first = detector.detect(BlockChannel(diagonals), samples, NOISE, None)
    second = detector.detect(BlockChannel(diagonals), samples, NOISE, first)

    signal = to_time @ first.symbols
    decided = soft_limit(signal, 1.1)
    power = np.mean(abs(decided) ** 2)
    correlation = 0.7 * np.vdot(decided, inv(channel) @ samples) / SIZE
    correlation *= min(1, 0.7 * np.sqrt(power * detector.power) / abs(correlation))
    bracket = detector.power - abs(correlation) ** 2 / power
    forward = inv(channel.conj().T @ channel * bracket + NOISE * np.eye(SIZE)) @ channel.conj().T
    forward /= np.trace(forward @ channel) / SIZE
    output = forward @ samples - correlation / power * (forward @ channel - np.eye(SIZE)) @ decided
    kappa = abs(np.vdot(decided, signal) / np.vdot(signal, signal))
    expected = inv(to_time) @ (output - (decided - kappa * signal)) / kappa
    assert_allclose(second.equalized, expected, atol=1e-3)
