# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio.otfs import _core
from scipy.special import erfc, expit, logsumexp

every_modulation = pytest.mark.parametrize("bits", [1, 2, 4, 6])


def labels(bits):
    return np.arange(1 << bits)[:, None] >> np.arange(bits)[::-1] & 1


def test_points_are_those_of_ts_38_211():
    s = {bits: (1 - 2 * labels(bits)).T for bits in (1, 2, 4, 6)}
    expected = {
        1: s[1][0] * (1 + 1j) / 2**0.5,
        2: (s[2][0] + 1j * s[2][1]) / 2**0.5,
        4: [1, 1j] @ (s[4][:2] * (2 - s[4][2:])) / 10**0.5,
        6: [1, 1j] @ (s[6][:2] * (4 - s[6][2:4] * (2 - s[6][4:]))) / 42**0.5,
    }
    for bits, points in expected.items():
        np.testing.assert_allclose(_core.constellation(bits), points, atol=1e-6)
        np.testing.assert_allclose(_core.map_bits(bits, labels(bits)), points, atol=1e-6)


@every_modulation
def test_demap_is_the_exact_sum(bits):
    y, variance = random_complex(1, 2003), np.geomspace(1e-3, 10, 2003)
    metric = -(abs(y[:, None] - _core.constellation(bits)) ** 2) / variance[:, None]
    exact = [
        logsumexp(metric[:, bit == 1], axis=1) - logsumexp(metric[:, bit == 0], axis=1)
        for bit in labels(bits).T
    ]
    np.testing.assert_allclose(_core.demap(bits, y, variance), np.ravel(exact, "F"), atol=0.02)


@every_modulation
def test_soft_symbols_are_the_moments(bits):
    llrs = np.random.default_rng(2).normal(0, 8, (501, 1, bits))
    chance = expit(llrs * (2 * labels(bits) - 1)).prod(axis=2)
    points = _core.constellation(bits).astype(complex)
    mean, variance = _core.soft_symbols(bits, llrs)
    np.testing.assert_allclose(mean, chance @ points, atol=1e-5)
    spread = abs(points - (chance @ points)[:, None]) ** 2
    np.testing.assert_allclose(variance, (chance * spread).sum(axis=1), rtol=1e-3, atol=1e-12)


@every_modulation
def test_bad_numbers_give_finite_results(bits):
    bad = [np.nan, np.inf, -np.inf, 1e38, 0, -1]
    y, variance = np.meshgrid(bad, bad)
    assert np.isfinite(_core.demap(bits, y, variance)).all()
    assert not _core.demap(bits, [1 + 1j], np.nan).any()
    assert np.isfinite(_core.soft_symbols(bits, np.repeat(bad, bits))).all()


@pytest.mark.parametrize(("bits", "snr_db"), [(1, 4), (2, 7), (4, 13), (6, 19)])
def test_uncoded_ber_is_the_closed_form(bits, snr_db):
    sent = np.random.default_rng(3).integers(0, 2, 600_000)
    noise = 10 ** (-snr_db / 10)
    y = _core.map_bits(bits, sent) + random_complex(4, sent.size // bits) * noise**0.5
    ber = np.mean((_core.demap(bits, y, noise) > 0) != sent)
    energy, weights = {
        1: (1, {1: 1}),
        2: (2, {1: 1}),
        4: (10, {1: 3 / 4, 3: 2 / 4, 5: -1 / 4}),
        6: (42, {1: 7 / 12, 3: 6 / 12, 5: -1 / 12, 9: 1 / 12, 13: -1 / 12}),
    }[bits]
    expected = sum(w * erfc(k / (energy * noise) ** 0.5) / 2 for k, w in weights.items())
    assert ber == pytest.approx(expected, rel=0.05)


def test_bad_sizes_are_refused():
    with pytest.raises(ValueError, match="1, 2, 4 or 6"):
        _core.constellation(3)
    with pytest.raises(ValueError, match="do not fill"):
        _core.soft_symbols(4, np.zeros(6))
    with pytest.raises(ValueError, match="variance has 2"):
        _core.demap(2, np.zeros(3), np.ones(2))
