# SPDX-License-Identifier: GPL-3.0-or-later
"""Wang's updates against dense forms of their equations, and the orderings of the paper."""

from itertools import product

import numpy as np
import pytest
from gnuradio.otfs.receivers.common.cyclic import CyclicFrame, CyclicModel
from gnuradio.otfs.receivers.common.regression import NormalEquations
from gnuradio.otfs.receivers.common.symbols import denoise
from gnuradio.otfs.receivers.wang import vbi
from gnuradio.otfs.receivers.wang.joint import update_symbols
from gnuradio.otfs.sim.papers.cyclic_trial import Draw, gaussian
from gnuradio.otfs.sim.papers.wang_trial import guarded_frame, trial
from numpy.testing import assert_allclose
from scipy.linalg import dft


def dense_path(shape, delay, doppler, biorthogonal):
    """(40), or (8), as a matrix on flat grids [N, M]."""
    slots, rows = shape
    size = slots * rows
    if biorthogonal:
        shift = np.kron(np.roll(np.eye(slots), doppler, 0), np.roll(np.eye(rows), delay, 0))
        return shift * np.exp(-2j * np.pi * delay * doppler / size)
    transform = np.kron(dft(slots, "sqrtn"), np.eye(rows))
    path = np.roll(np.eye(size), delay, 0) * np.exp(2j * np.pi * doppler * np.arange(size) / size)
    return transform @ path @ transform.conj().T


def small_frame(shape, snr_db, biorthogonal=False, seed=0):
    """Two delays by three shifts, and no data in the first two cells."""
    rng, size = np.random.default_rng(seed), np.prod(shape)
    amplitude = np.r_[0, 0, np.ones(size - 2)]
    known = np.r_[1j, np.zeros(size - 1)]
    frame = CyclicFrame(CyclicModel(shape, 1, 1, biorthogonal), known, amplitude, amplitude >= 0)
    paths = [dense_path(shape, *path, biorthogonal) for path in product((0, 1), (-1, 0, 1))]
    draw = Draw.make(rng, gaussian(rng, 6) / 6**0.5, size, snr_db, "qpsk-1/2")
    matrix = np.tensordot(draw.gains, paths, 1)
    return frame, draw, np.array(paths), matrix[:, 2:], draw.observe(frame).cells - matrix @ known


@pytest.mark.parametrize("biorthogonal", [False, True])
def test_the_model_and_its_expectations_equal_the_matrix_forms(biorthogonal):
    frame, draw, paths, matrix, _ = small_frame((4, 5), 60, biorthogonal)
    mean, variance = draw.symbols(frame), np.linspace(0, 1, 18)
    phi = (paths @ np.r_[1j, 0, mean]).T
    assert_allclose(frame.send(draw.gains, mean), phi @ draw.gains, atol=1e-12)
    assert_allclose(draw.known_channel(frame).graph()[0].toarray(), matrix * 1e3, atol=1e-8)
    spread = np.einsum("aij,bij,j->ab", paths.conj(), paths, np.r_[0, 0, variance])
    equations = draw.observe(frame).frame_equations(mean, variance)
    assert_allclose(equations.gram, phi.conj().T @ phi + spread, atol=1e-10)  # (73)


def test_the_channel_updates_equal_their_equations():
    rng = np.random.default_rng(0)
    phi, y, gamma = gaussian(rng, 60).reshape(10, 6), gaussian(rng, 10), np.arange(1.0, 7)
    equations = NormalEquations.from_atoms(phi.T, y)
    sigma = np.linalg.inv(3 * phi.conj().T @ phi + np.diag(gamma))
    u = 3 * sigma @ phi.conj().T @ y
    mean, covariance = vbi.update_gains(equations, 3, gamma)
    assert_allclose(covariance, sigma, atol=1e-10)
    assert_allclose(mean[:, 0], u)
    rate = np.sum(abs(y - phi @ u) ** 2) + np.trace(phi @ sigma @ phi.conj().T).real
    assert vbi.update_noise_precision(equations, mean, covariance) == pytest.approx(10 / rate, 1e-5)
    expected = 2 / (abs(u) ** 2 + sigma.diagonal().real)
    assert_allclose(vbi.update_gain_precisions(mean, covariance), expected, rtol=1e-3)


@pytest.mark.parametrize("biorthogonal", [False, True])
def test_the_gaussian_prior_converges_to_equation_64(biorthogonal):
    frame, draw, _, matrix, data = small_frame((4, 5), 10, biorthogonal)
    seen = update_symbols(draw.known_channel(frame), draw.points, True, 200, 1e-20)
    sigma = np.linalg.inv(10 * matrix.conj().T @ matrix + np.eye(18))
    expected = 10 * sigma @ matrix.conj().T @ data
    assert_allclose(seen.estimates / (1 + seen.variances), expected, atol=1e-6)


def test_the_discrete_prior_is_near_the_sum_over_all_vectors():
    misses = np.zeros(2)
    for seed in range(12):
        frame, draw, _, matrix, data = small_frame((4, 2), 6, seed=seed)
        vectors = np.array(list(product(draw.points, repeat=6)))
        logs = -np.sum(abs(data - vectors @ matrix.T) ** 2, axis=1) / draw.noise_power
        exact = np.average(vectors, axis=0, weights=np.exp(logs - logs.max()))  # (52)
        for gaussian_prior in (0, 1):
            seen = update_symbols(draw.known_channel(frame), draw.points, gaussian_prior)
            mean, _ = denoise(seen.estimates, seen.variances, draw.points)
            misses[gaussian_prior] += np.mean(abs(mean - exact) ** 2) / 12
    assert misses[0] < min(0.05, misses[1])


def test_the_frame_has_the_papers_counts():
    frame = guarded_frame(16, 2, 2)
    assert len(frame.data_cells) == 256 - (2 + 6) * (2 + 12)
    assert frame.pilot_atoms.shape == (28, (3 + 2) * (2 + 6))
    assert not frame.model.atoms(frame.amplitude)[:, frame.region].any()


def average(metric, receivers, **settings):
    settings |= {"size": 16, "receivers": receivers}
    trials = [trial(settings, np.random.default_rng(seed)) for seed in range(20)]
    totals = [np.sum([one[name]()[metric] for one in trials], axis=0) for name in receivers]
    return [top / bottom for top, bottom in totals]


def test_the_estimators_rank_as_claimed():
    names = ["all known", "data-aided VBI", "pilot VBI", "EM", "impulse"]
    bound, *nmse = average("nmse", names, snr_db=20)
    assert nmse == sorted(nmse)
    assert nmse[0] < 1.26 * bound
    few, many = (average("nmse", ["pilot VBI"], snr_db=20, paths=paths) for paths in (2, 6))
    assert few < many


def test_the_data_as_pilots_lower_the_error_rate():
    aided, plain = average("ber", ["data-aided VBI", "VBI, MP"], snr_db=12)
    assert aided < plain / 2
