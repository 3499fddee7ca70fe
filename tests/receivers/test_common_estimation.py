# SPDX-License-Identifier: GPL-3.0-or-later
"""The shared dictionary and sparse solvers, against dense forms."""

import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio.otfs import load_profile
from gnuradio.otfs.receivers.common.dictionary import Dictionary
from gnuradio.otfs.receivers.common.omp import omp
from gnuradio.otfs.receivers.common.paths import Paths, find_paths
from gnuradio.otfs.receivers.common.regression import NormalEquations, posterior
from gnuradio.otfs.receivers.common.sbl import sbl
from gnuradio.otfs.receivers.common.taps import (
    apply_taps,
    channel_matrix,
    raised_cosine,
)
from numpy.testing import assert_allclose


def gaussian(seed, *shape):
    return random_complex(seed, *shape).astype(complex)


def dense_atoms(sent, taps, dopplers):
    n = np.arange(sent.shape[1])
    return np.array(
        [
            np.where(n >= lag, signal[n - lag], 0) * np.exp(2j * np.pi * doppler * (n - lag))
            for signal in sent
            for lag in range(taps)
            for doppler in dopplers
        ]
    ).T


def test_the_dictionary_equals_its_dense_form():
    dopplers, sent, samples = np.arange(-1, 3) / 77, gaussian(0, 2, 40), gaussian(1, 3, 40)
    weights, dictionary = np.linspace(0, 2, 40), Dictionary(3, dopplers, 40, 2)
    phi = dense_atoms(sent, 3, dopplers)
    assert_allclose(dictionary.atoms(sent), phi.T, atol=1e-12)
    for found in (
        dictionary.equations(sent, samples, weights),
        NormalEquations.from_atoms(phi.T, samples, weights),
    ):
        assert_allclose(found.gram, phi.conj().T * weights @ phi, atol=1e-10)
        assert_allclose(found.correlation, phi.conj().T * weights @ samples.T, atol=1e-10)
        gains = gaussian(2, 24, 3)
        assert_allclose(
            found.residual(gains), np.sum(abs(samples - gains.T @ phi.T) ** 2 * weights)
        )
        assert found.count == 39
    assert_allclose(apply_taps(dictionary.taps(gains), sent), gains.T @ phi.T, atol=1e-12)


def test_expectations_equal_sums_over_independent_parts():
    dictionary, sent = Dictionary(3, np.arange(-1, 2) / 31, 12), gaussian(0, 1, 12)
    variance = np.linspace(0.1, 1, 12)[None]
    parts = [dictionary.gram(impulse[None]) for impulse in np.diag(np.sqrt(variance[0]) + 0j)]
    expected = dictionary.gram(sent) + sum(parts)
    assert_allclose(dictionary.gram(sent, variance=variance), expected, atol=1e-12)
    root = gaussian(1, 9, 9)
    expected = np.sum(abs(dictionary.taps(root)) ** 2, axis=0)
    assert_allclose(dictionary.tap_variance(root @ root.conj().T), expected, atol=1e-10)


def test_the_channel_operator_and_its_matrix_agree():
    taps, sent = gaussian(0, 3, 2, 4, 20), gaussian(1, 2, 20)
    matrix = channel_matrix(taps).toarray()
    assert matrix[20 + 7, 20 + 5] == taps[1, 1, 2, 7]
    assert_allclose(apply_taps(taps, sent).ravel(), matrix @ sent.ravel())


def test_the_posterior_equals_the_covariance_form():
    phi, samples, prior = gaussian(0, 6, 9), gaussian(1, 2, 6), np.arange(9.0)
    mean, covariance = posterior(NormalEquations.from_atoms(phi.T, samples), prior, 0.3)
    gain = (
        prior[:, None] * phi.conj().T @ np.linalg.inv(phi * prior @ phi.conj().T + 0.3 * np.eye(6))
    )
    assert_allclose(mean, gain @ samples.T, atol=1e-8)
    assert_allclose(covariance, (np.eye(9) - gain @ phi) * prior, atol=1e-8)


@pytest.mark.parametrize("groups", [None, np.arange(40) % 20])
@pytest.mark.parametrize("solve", [sbl, omp, lambda e, groups: sbl(e, groups=groups, fast=True)])
def test_sparse_solvers_find_the_gains_and_the_noise(solve, groups):
    phi, gains = gaussian(0, 200, 40), np.zeros((40, 2), complex)
    gains[[3, 11, 23, 31]] = gaussian(1, 4, 2)
    samples = (phi @ gains).T + 0.1 * gaussian(2, 2, 200)
    fit = solve(NormalEquations.from_atoms(phi.T, samples), groups=groups)
    # Least squares on all 40 atoms would leave 80 * 0.01 / 160.
    assert np.sum(abs(fit.mean - gains) ** 2) < 2e-3
    assert fit.noise_power == pytest.approx(0.01, rel=0.2)


def test_paths_are_found_between_the_bins():
    sent, n = gaussian(0, 1, 600), np.arange(600)
    truth = [(4.3, 0.7 / 600, 1), (6.6, -1.2 / 600, 0.5j)]
    samples = 0.01 * gaussian(1, 1, 600)
    for delay, doppler, gain in truth:
        path = np.convolve(sent[0], raised_cosine(np.arange(12) - delay, 0.25))[:600]
        samples += gain * path * np.exp(2j * np.pi * doppler * (n - delay))
    fit = find_paths(Dictionary(12, np.arange(-4, 5) / 1200, 600), 0.25, sent, samples)
    assert isinstance(fit.paths, Paths)
    assert_allclose(fit.paths.delays, [4.3, 6.6], atol=0.01)
    assert_allclose(fit.paths.dopplers * 600, [0.7, -1.2], atol=0.01)
    assert_allclose(apply_taps(fit.paths.taps(fit.gains, 600), sent) + fit.residual, samples)


def test_a_dictionary_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="past the limit"):
        Dictionary.for_format(load_profile("wang"), oversampling=64)
