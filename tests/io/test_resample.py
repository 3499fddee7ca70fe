# SPDX-License-Identifier: GPL-3.0-or-later
"""Tuning and resampling, against tones computed at the new rate."""

import numpy as np
import pytest
from gnuradio.otfs.io.resample import Converter, Resampler, Tuner

TONES_HZ = np.array([-1.19e6, 0.3e6, 1.1e6])


def tones(rate, count, shift_hz=0):
    phases = 2j * np.pi * np.outer(np.arange(count) / rate, TONES_HZ + shift_hz)
    return (np.exp(phases) @ [[1, 0], [1j, 1], [-1, 2]]).astype(np.complex64)


def convert(converter, samples, cuts):
    parts = [converter.process(part) for part in np.split(samples, cuts)]
    return np.concatenate([*parts, converter.flush(samples.shape[1])])


@pytest.mark.parametrize(
    ("rate", "offset_hz"), [(2.88e6, 0), (4e6, 0), (10e6, 2.5e6), (61.44e6, -20e6), (5_000_017, 0)]
)
def test_tones_come_through_however_they_are_cut(rate, offset_hz):
    samples = tones(rate, round(rate / 1000), offset_hz)
    results = []
    for cuts in ([], [0, 1, 8, 1000, 1001]):
        resampler = Resampler(rate, 3.84e6, 2.4e6)
        results.append(convert(Converter(Tuner(-offset_hz, rate), resampler), samples, cuts))
    actual_rate = rate * resampler.up / resampler.down
    assert actual_rate == pytest.approx(3.84e6, rel=8e-6)
    assert abs(len(results[0]) - 3840) <= 1
    np.testing.assert_allclose(*results, atol=1e-5)
    assert abs(results[0] - tones(actual_rate, len(results[0])))[50:-50].max() < 5e-3


def test_a_neighbour_does_not_fold_into_the_band():
    neighbour = np.exp(2j * np.pi * 0.3 * np.arange(5000))[:, None].astype(np.complex64)
    folded = convert(Converter(Resampler(10e6, 3.84e6, 2.4e6)), neighbour, [])
    assert abs(folded[50:-50]).max() < 1e-3


def test_an_absurd_ratio_is_refused():
    with pytest.raises(ValueError, match="times apart"):
        Resampler(1e11, 1e3, 500)
