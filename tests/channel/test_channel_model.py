# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel against closed forms."""

import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio import otfs
from gnuradio.otfs import _core
from scipy import special, stats

RATE = 3.84e6


def through(samples, rate=RATE, **settings):
    return _core.channel_model(rate, **settings).process(samples)


def error_db(got, expected):
    return 10 * np.log10(np.mean(abs(got - expected) ** 2) / np.mean(abs(expected) ** 2))


def test_the_default_channel_is_a_wire():
    sent = random_complex(0, 1000)
    received = _core.channel_model(RATE).process(sent, flush=True)[0]
    np.testing.assert_array_equal(received[:1000], sent)


@pytest.mark.parametrize("tone", [-0.33, -0.1, 0.02, 0.31])
def test_a_tone_follows_the_closed_form(tone):
    paths = [(0.0, 1852.0, 0.8), (0.5 / RATE, -700.0, 0.5j), (2.51e-6, 40e3, -0.3)]
    offset_hz, drift, ppm = -125e3, 5e4, 50
    sent = np.exp(2j * np.pi * tone * np.arange(60_000))
    received = through(
        sent,
        paths=paths,
        carrier_offset_hz=offset_hz,
        carrier_drift_hz_per_s=drift,
        clock_offset_ppm=ppm,
    )[0]
    t = np.arange(len(received)) / RATE
    expected = sum(
        gain * np.exp(2j * np.pi * (tone * RATE + doppler) * (t * (1 + ppm * 1e-6) - delay))
        for delay, doppler, gain in paths
    ) * np.exp(2j * np.pi * (offset_hz * t + drift * t**2 / 2))
    assert error_db(received[50:], expected[50:]) < -60


def test_the_listed_rays_are_the_channel():
    model = _core.channel_model(RATE, profile="TDL-D", doppler_hz=3e4, tx_antennas=2, rx_antennas=3)
    delays, dopplers, gains = model.rays()
    t, weights = np.arange(1000) / RATE, np.array([1, 0.5j])
    received = model.process(np.outer(weights, np.exp(2j * np.pi * 4e5 * t)))
    rays = np.exp(2j * np.pi * (4e5 + dopplers) * (t[50:900, None] - delays))
    assert error_db(received[:, 50:900], (rays @ (gains @ weights)).T) < -60


def test_fading_has_the_jakes_autocorrelation_and_a_rayleigh_envelope():
    lags = np.arange(0, 100, 5)
    draws = [
        through(np.ones(4000), 1e4, profile="EVA", doppler_hz=200, seed=seed)[0, 20:]
        for seed in range(60)
    ]
    gains = np.array(draws)
    measured = [np.mean(gains[:, lag : lag + 3000] * gains[:, :3000].conj()) for lag in lags]
    np.testing.assert_allclose(measured, special.j0(2 * np.pi * 0.02 * lags), atol=0.04)
    assert stats.kstest(abs(gains[:, ::100].ravel()) ** 2, "expon").statistic < 0.035


def test_frequency_correlation_is_the_transform_of_the_delay_profile():
    impulse = np.eye(1, 128, 16)[0]
    responses = [through(impulse, profile="ETU", seed=seed)[0] for seed in range(1500)]
    spectra = np.fft.fft(np.roll(responses, -16, axis=1), axis=1)
    frequencies = np.fft.fftfreq(spectra.shape[1], 1 / RATE)[:30]
    delays, powers, _ = np.array(_core.delay_profile("ETU")).T
    expected = np.exp(-2j * np.pi * np.outer(frequencies, delays)) @ powers
    measured = np.mean(spectra[:, :30] * spectra[:, :1].conj(), axis=0)
    np.testing.assert_allclose(measured, expected, atol=0.1)


def test_noise_is_white_gaussian_and_independent_between_antennas():
    noise = through(np.zeros(500_000), snr_db=10, signal_power=0.25, rx_antennas=2)
    variance = 0.25 * 2 / 10
    assert np.mean(abs(noise) ** 2) == pytest.approx(variance, rel=0.005)
    parts = noise.view(np.float32).ravel() / np.sqrt(variance / 2)
    assert stats.kstest(parts[:100_000], "norm").pvalue > 1e-3
    assert np.mean(abs(parts) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.12)
    assert len(np.unique(noise)) > 0.999 * noise.size  # not drawn from a pool
    for a, b in [(noise[0], noise[1]), (noise[0, 1:], noise[0, :-1]), (noise[0], noise[0].conj())]:
        assert abs(np.mean(a * b.conj())) < 0.01 * variance


def test_snr_refers_to_the_received_power_while_the_transmitter_is_on():
    burst = np.concatenate([0.1 * random_complex(1, 2, 20_000), np.zeros((2, 30_000))], axis=1)
    settings = {"paths": [(0, 0, 3)], "tx_antennas": 2, "samples_per_symbol": 4}
    clean = through(np.tile(burst, 3), **settings)[0]
    noise = through(np.tile(burst, 3), snr_db=7, **settings)[0] - clean
    snr = np.mean(abs(clean[:20_000]) ** 2) / (np.mean(abs(noise) ** 2) / 4)
    assert 10 * np.log10(snr) == pytest.approx(7, abs=0.15)


def test_an_assumed_power_sets_the_noise_until_the_signal_is_measured():
    model = _core.channel_model(RATE, snr_db=0, samples_per_symbol=1)
    model.assume_signal_power(4)
    before = model.process(np.zeros(50_000))
    model.process(np.ones(10_000))
    after = model.process(np.zeros(50_000))[0, 100:]
    assert [np.var(before), np.var(after)] == pytest.approx([4, 1], rel=0.03)


def test_erasures_and_attenuation_take_the_signal_and_leave_the_noise():
    settings = {"snr_db": 20, "signal_power": 1}
    noise = through(np.zeros(400_016), 1e5, **settings)[0]
    lossy = {"erasure_share": 0.05, "erasure_s": 1e-3, "attenuation_db": 20}
    stretches = (through(np.ones(400_016), 1e5, **settings, **lossy)[0] - noise).reshape(-1, 100)
    erased = stretches[:, 0] == 0
    np.testing.assert_allclose(stretches, 0.1 * np.outer(~erased, np.ones(100)), atol=1e-6)
    assert stats.binomtest(erased.sum(), len(erased), 0.05).pvalue > 1e-3
    assert np.mean(erased[1:] & erased[:-1]) < 0.006
    outage = through(np.ones(400_016), 1e5, attenuation_db=np.inf, **settings)[0]
    np.testing.assert_array_equal(outage, noise)


def test_phase_noise_has_the_autocorrelation_of_a_lorentzian_line():
    carrier = through(np.ones(400_000), 1e5, linewidth_hz=500)[0]
    lags = np.array([1, 30, 64, 150])
    measured = [np.mean(carrier[lag:] * carrier[:-lag].conj()) for lag in lags]
    np.testing.assert_allclose(measured, np.exp(-np.pi * 500 * lags / 1e5), atol=0.02)


def test_a_poor_receiver_adds_an_image_and_dc_and_then_rounds_and_saturates():
    tone = 0.1 * np.exp(2j * np.pi * 0.013 * np.arange(1016))
    faults = {"signal_power": 0.01, "iq_image_db": -20, "dc_offset_db": -40, "output_gain_db": 20}
    analogue = through(tone, **faults)[0]
    lines = np.fft.fft(analogue)[[13, -13, 0]] / 1000
    np.testing.assert_allclose(lines, [1, 0.1, 0.01], atol=1e-5)
    codes = through(tone, adc_bits=4, **faults)[0].view(np.float32) * 8
    assert set(codes) == set(range(-8, 8))
    assert abs(codes - np.clip(analogue.view(np.float32) * 8, -8, 7)).max() <= 0.5


def test_a_seed_keeps_its_output_between_releases():
    settings = {"profile": "TDL-D", "doppler_hz": 900, "snr_db": 10, "rx_antennas": 2, "seed": 7}
    received = through(np.repeat([0, 1, 0, 1j], 500), **settings)
    first_release = [
        0.36920 + 1.20129j,
        -0.32052 - 0.53229j,
        -0.52202 - 0.43216j,
        -0.55401 - 0.73080j,
    ]
    np.testing.assert_allclose(received[1, 600::450], first_release, atol=1e-4)


def test_antenna_pairs_fade_apart():
    settings = {"profile": "EVA", "doppler_hz": 200, "tx_antennas": 2, "rx_antennas": 2}
    gains = np.concatenate(
        [through(np.outer(on, np.ones(100_000)), 1e4, **settings) for on in np.eye(2)]
    )
    np.testing.assert_allclose(gains @ gains.conj().T / gains.shape[1], np.eye(4), atol=0.3)


@pytest.mark.parametrize("seed", range(12))
def test_output_does_not_depend_on_how_the_input_is_cut(seed):
    rng = np.random.default_rng(seed)
    settings = {
        "profile": rng.choice(_core.scenario_names() if seed > 5 else _core.delay_profile_names()),
        "doppler_hz": rng.uniform(0, 2e4),
        "snr_db": 10,
        "carrier_offset_hz": 1e4,
        "clock_offset_ppm": rng.uniform(-5000, 5000),
        "tx_antennas": 1 + seed % 2,
        "rx_antennas": 1 + seed % 3,
        "seed": seed,
    }
    sent = random_complex(seed, settings["tx_antennas"], 40_000)
    if seed > 5:
        sent[:, 10_000:20_000] = 0
        settings |= {"amplifier": "gan", "erasure_share": 0.2, "erasure_s": 1e-4}
        settings |= {"linewidth_hz": 10, "dc_offset_db": -10, "iq_image_db": -25}
        settings["interferers"] = otfs.interferer.parse("noise+hopping+pulses+tone+fsk+wifi")
    model = _core.channel_model(RATE, **settings)
    pieces = np.split(sent, np.sort([1, 2, 2, *rng.integers(0, 40_000, 200)]), axis=1)
    received = np.concatenate([model.process(piece) for piece in pieces], axis=1)
    np.testing.assert_array_equal(received, through(sent, **settings))
    assert not np.array_equal(received, through(sent, **settings | {"seed": 99}))


def test_a_nan_spoils_only_its_neighbours():
    sent = random_complex(2, 5000)
    sent[1000] = np.nan
    assert np.isfinite(through(sent, profile="EVA", snr_db=10)[0, 1100:]).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"profile": "EVB"}, "EVA"),
        ({"profile": "EVA", "paths": [(0, 0, 1)]}, "not both"),
        ({"paths": [(-1e-6, 0, 1)]}, "delay"),
        ({"paths": [(2.5, 0, 1)]}, "delay"),
        ({"paths": [(0, 0, np.nan)]}, "gain"),
        ({"snr_db": np.nan}, "snr_db"),
        ({"doppler_hz": RATE}, "doppler_hz"),
        ({"rays": 0}, "rays"),
        ({"rx_antennas": 5}, "rx_antennas"),
        ({"satellite": 550e3}, "satellite_pass"),
        ({"erasure_share": 5}, "erasure_share"),
        ({"erasure_share": 0.1, "erasure_s": 0}, "erasure_s "),
        ({"iq_image_db": 25}, "iq_image_db"),
        ({"adc_bits": 1}, "adc_bits"),
        ({"attenuation_db": np.nan}, "attenuation_db"),
        ({"interferers": ["noise"]}, "otfs.interferer"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, cause):
    with pytest.raises(ValueError, match=cause):
        _core.channel_model(RATE, **settings)
