# SPDX-License-Identifier: GPL-3.0-or-later
"""The train and vehicle scenarios against their geometry and their spectra."""

import numpy as np
import pytest
from gnuradio.otfs import _core
from scipy import special, stats

LIGHT = 299_792_458


def gain_of(profile, seconds, rate, tone_hz=0, **settings):
    time_s = np.arange(round(seconds * rate)) / rate
    tone = np.exp(2j * np.pi * tone_hz * time_s)
    gain = _core.channel_model(rate, profile=profile, **settings).process(tone, True)[0]
    return time_s, gain[: len(tone)] / tone


def assert_shift(gain, rate, expected_hz):
    measured = np.angle(gain[1:] / gain[:-1]) * rate / (2 * np.pi)
    np.testing.assert_allclose(abs(gain), 1, atol=1e-3)
    # A jump falls within one sample.
    assert np.sum(abs(measured - (expected_hz[1:] + expected_hz[:-1]) / 2) > 5) <= 4


@pytest.mark.parametrize(("name", "ds", "dmin"), [("HST-open", 1000, 50), ("HST-tunnel", 300, 2)])
def test_one_path_follows_the_three_cases_of_ts_36_141(name, ds, dmin):
    speed = 500 / 3.6
    time_s, gain = gain_of(name, 2.6 * ds / speed, 1e4)
    x = speed * time_s % (2 * ds)
    along = np.where(x <= ds, ds / 2 - x, x - 1.5 * ds)
    assert_shift(gain, 1e4, 1944 * along / np.hypot(dmin, along))


@pytest.mark.parametrize(("asked_hz", "largest_hz"), [(0, 870), (1667, 1667)])
def test_switched_heads_jump_at_each_midpoint(asked_hz, largest_hz):
    time_s, gain = gain_of("HST-DPS", 11, 8e3, doppler_hz=asked_hz, train_position_m=100)
    along = 350 - (100 + 500 / 3.6 * time_s) % 700
    assert_shift(gain, 8e3, largest_hz * along / np.hypot(150, along))


@pytest.mark.parametrize("start_m", [0, 380, 520, 4999])
def test_a_single_frequency_network_is_the_sum_of_its_four_nearest_heads(start_m):
    rate, tone_hz = 1e6, 2e5
    time_s, gain = gain_of("HST-SFN", 0.2, rate, tone_hz, train_position_m=start_m)
    heads = 500 + 1000 * np.arange(-5, 10)
    heads = heads[np.argsort(abs(heads - start_m))[:4]]
    distance = np.hypot(50, heads - (start_m + 350 / 3.6 * time_s[:, None]))
    wavelength = 350 / 3.6 / 872
    paths = np.exp(-2j * np.pi * distance * (1 / wavelength + tone_hz / LIGHT)) / distance
    paths /= np.linalg.norm(paths, axis=1, keepdims=True)
    phases = np.linalg.lstsq(paths[50:-50], gain[50:-50], rcond=None)[0]
    assert abs(paths @ phases - gain)[50:-50].max() < 3e-3
    delays_s, _, gains = _core.channel_model(
        rate, profile="HST-SFN", train_position_m=start_m
    ).rays()
    np.testing.assert_allclose(np.sort(delays_s), distance[0] / LIGHT)
    np.testing.assert_allclose(abs(gains.ravel()[np.argsort(delays_s)]), abs(paths[0]))


# Delay in ns, power in dB and the end of the Doppler spectrum in Hz, behind a steady first tap.
VEHICLES = {
    "V2V-rural-LOS": [(83, -14, 492), (183, -17, -295)],
    "V2V-urban-approaching-LOS": [(117, -8, 236), (183, -10, -157), (333, -15, 492)],
    "V2V-urban-crossing-NLOS": [(267, -3, 295), (400, -5, -98), (533, -10, 591)],
    "V2V-highway-LOS": [(100, -10, 689), (167, -15, -492), (500, -20, 886)],
    "V2V-highway-NLOS": [(200, -2, 689), (433, -5, -492), (700, -7, 886)],
}


@pytest.mark.parametrize("name", VEHICLES)
def test_vehicle_taps_have_their_power_and_half_a_jakes_spectrum(name):
    delays_s, shifts_hz, gains = _core.channel_model(1e7, profile=name, rays=256).rays()
    total = 1 + sum(10 ** (row[1] / 10) for row in VEHICLES[name])
    assert (delays_s[0], shifts_hz[0]) == (0, 0) and len(delays_s) == 1 + 256 * len(VEHICLES[name])
    assert np.sum(abs(gains) ** 2) == pytest.approx(1)
    for delay_ns, power_db, edge_hz in VEHICLES[name]:
        rays = abs(delays_s * 1e9 - delay_ns) < 1e-6
        assert np.sum(abs(gains[rays]) ** 2) == pytest.approx(10 ** (power_db / 10) / total)
        share = stats.kstest(shifts_hz[rays] / edge_hz, lambda x: 2 / np.pi * np.arcsin(x))
        assert share.statistic < 0.005


def test_a_vehicle_channel_has_the_autocorrelation_of_its_spectrum():
    name, lags = "V2V-highway-NLOS", np.arange(0, 40, 4)
    gains = np.array(
        [gain_of(name, 0.5, 1e4, doppler_hz=443, seed=s)[1][20:-20] for s in range(60)]
    )
    measured = [np.mean(gains[:, lag : lag + 4000] * gains[:, :4000].conj()) for lag in lags]
    _, powers_db, edges_hz = np.array([(0, 0, 0), *VEHICLES[name]]).T
    angles = 2 * np.pi * np.outer(lags / 1e4, edges_hz / 2)
    powers = 10 ** (powers_db / 10)
    expected = (special.j0(angles) + 1j * special.struve(0, angles)) @ powers / powers.sum()
    np.testing.assert_allclose(measured, expected, atol=0.04)


@pytest.mark.parametrize(
    ("rate", "settings", "cause"),
    [
        (1e6, {"profile": "HST"}, "HST-open"),
        (1e6, {"profile": "HST-SFN", "paths": [(0, 0, 1)]}, "not both"),
        (1e6, {"profile": "HST-SFN", "train_position_m": -1}, "train_position_m"),
        (3e3, {"profile": "HST-open", "train_position_m": 500}, "half the sample rate"),
    ],
)
def test_bad_settings_are_refused_by_name(rate, settings, cause):
    with pytest.raises(ValueError, match=cause):
        _core.channel_model(rate, **settings)
