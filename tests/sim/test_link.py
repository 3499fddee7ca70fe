# SPDX-License-Identifier: GPL-3.0-or-later
"""The array-level link, against direct sums, closed forms and the real sample-rate chain."""

import numpy as np
import pytest
from flat_receiver import Flat
from gnuradio.otfs import receivers
from gnuradio.otfs.receivers.common.frame import FrameModel
from gnuradio.otfs.receivers.common.taps import apply_taps, raised_cosine
from gnuradio.otfs.sim import runner
from gnuradio.otfs.sim.entry import Entry
from gnuradio.otfs.sim.experiment import Experiment, Stop
from gnuradio.otfs.sim.fading import Rays
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import link_trial
from gnuradio.otfs.sim.run import Run
from scipy import special


@pytest.fixture
def flat(monkeypatch):
    monkeypatch.setitem(receivers._factories, "flat", Flat)


@pytest.mark.parametrize("doppler", [0, 1e-4, 3e-3, 0.05])
def test_interpolated_taps_equal_the_sum_of_the_rays(doppler):
    rng = np.random.default_rng(1)
    gains = rng.normal(size=(2, 1, 5)) + 1j * rng.normal(size=(2, 1, 5))
    rays = Rays(gains, rng.uniform(3, 8, 5), doppler * rng.uniform(-1, 1, 5))
    lags, times = np.arange(-2, 12), 70_000 + np.arange(900)
    pulses = raised_cosine(lags[:, None] - rays.delays, 0.25)
    phases = np.exp(2j * np.pi * np.outer(rays.dopplers, times))
    expected = np.einsum("rtp,lp,pn->rtln", gains, pulses, phases)
    np.testing.assert_allclose(rays.taps(range(-2, 12), 70_000, 900, 0.25), expected, atol=2e-4)


@pytest.mark.parametrize("settings", [{}, {"profile": "mehrotra-2x2"}, {"clip_db": 1.0}])
def test_the_truth_explains_the_samples(settings):
    link = Link(snr_db=20, frames=2, **settings)
    format, frame = link.format, Run(link, 3).frames()[1]
    sent = FrameModel(format).sent(frame.truth.symbols, link.mcs)
    if frame.truth.clip_amplitude:
        body = sent[:, format.preamble_length :]
        body *= np.minimum(1, frame.truth.clip_amplitude / np.maximum(abs(body), 1e-9))
    error = frame.samples - apply_taps(frame.truth.taps, sent)
    inner = error[:, format.channel_taps : format.frame_length]
    assert np.mean(abs(inner) ** 2) == pytest.approx(frame.truth.noise_power, rel=0.1)
    assert np.mean(abs(frame.samples) ** 2) == pytest.approx(1, rel=1e-4)


def test_the_channel_runs_on_from_frame_to_frame():
    link = Link(frames=2, doppler_hz=2000)
    first, second = Run(link, 5).frames()
    taps = [frame.truth.taps * 10 ** (frame.timing.level_db / 20) for frame in (first, second)]
    overlap = link.format.channel_taps - 1
    np.testing.assert_allclose(taps[0][..., -overlap:], taps[1][..., :overlap], atol=1e-4)
    assert (first.timing.contiguous, second.timing.contiguous) == (False, True)


def test_speed_sets_the_doppler_shift():
    assert Link(speed_kmh=500).max_doppler_hz == pytest.approx(1853, abs=1)


def test_error_rates_in_noise_follow_the_closed_form(flat):
    fixed = {"receivers": ["flat"], "mcs": "qpsk-uncoded", "channel": "none", "timing_offset": 0}
    experiment = Experiment("awgn", link_trial, "snr_db", [3, 7], fixed, Stop(30, 30))
    result = runner.run([experiment], workers=1)["awgn"]
    ber = special.ndtr(-np.sqrt(10 ** (np.array([3, 7]) / 10)))
    assert result.curve("flat", "ber").values == pytest.approx(ber, rel=0.06)
    assert result.curve("flat", "ser").values == pytest.approx(1 - (1 - ber) ** 2, rel=0.06)
    assert result.curve("flat", "nmse").values == pytest.approx([1, 1], rel=1e-5)


def test_receivers_share_the_draws_and_keep_their_own_settings(flat):
    entries = [Entry("flat"), Entry("flat", {"gain": -1}), Entry("flat", {"snr_db": 30})]
    parameters = {"receivers": entries, "snr_db": 4, "channel": "none", "timing_offset": 0}
    trial = link_trial(parameters | {"frames": 2, "warm_up": 1}, np.random.default_rng(0))
    plain, inverted, quiet = (score() for score in trial.values())
    assert list(trial) == ["flat", "flat:gain=-1", "flat:snr_db=30"]
    assert plain["raw_ber"][0] + inverted["raw_ber"][0] == plain["raw_ber"][1]
    assert (plain["per"], inverted["per"], quiet["raw_ber"][0]) == ((0, 2), (2, 2), 0)
    assert plain["seen"] == (2 + 3, 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rays": 0}, "rays is 0"),
        ({"snr_db": float("nan")}, "snr_db is nan"),
        ({"doppler_hz": 1, "speed_kmh": 1}, "not both"),
        ({"channel": "EVB"}, "unknown channel"),
        ({"paths": ((0, 0),)}, "three numbers"),
        ({"channel": "TDL-A", "delay_spread_s": 1e-4}, "check the units"),
        ({"frames": 1000, "warm_up": 1000, "rx_antennas": 4}, "over 1 GB"),
        ({"carrier_offset_hz": 100}, "synchronizer: real"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Link(**settings).check()


@pytest.mark.parametrize("profile", ["mobile", "mimo"])
def test_the_real_chain_agrees_with_the_fast_one(profile):
    """The engine measures the same SNR through both, so they have one channel and noise level."""
    fixed = {"receivers": ["engine"], "profile": profile, "snr_db": 15, "frames": 6}
    real = {"synchronizer": "real", "carrier_offset_hz": 40e3, "clock_offset_ppm": 20}
    for seed in range(2):
        fast, slow = (
            link_trial(fixed | more, np.random.default_rng(seed))["engine"]() for more in ({}, real)
        )
        assert fast["per"] == slow["per"] == slow["missed"] == (0, 6)
        assert slow["snr_db"][0] / 6 == pytest.approx(fast["snr_db"][0] / 6, abs=0.5)


def test_a_missed_frame_counts_as_lost():
    parameters = {"receivers": ["engine"], "snr_db": -30, "synchronizer": "real", "frames": 2}
    scores = link_trial(parameters, np.random.default_rng(0))["engine"]()
    assert scores["per"] == scores["missed"] == (2, 2)
    assert scores["ber"][0] == scores["ber"][1] / 2
