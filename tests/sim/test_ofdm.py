# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM baseline is right, and is as well equipped as the engine."""

import numpy as np
import pytest
from gnuradio.otfs import load_profile, receivers
from gnuradio.otfs.receivers.ofdm.equalizers import lmmse, one_tap
from gnuradio.otfs.receivers.ofdm.waveform import modulate_ofdm
from gnuradio.otfs.sim.entry import Entry
from gnuradio.otfs.sim.fading import complex_noise
from gnuradio.otfs.sim.link_trial import link_trial
from gnuradio.otfs.sim.run import modulate_otfs
from scipy import special
from scipy.linalg import dft


def totals(entries, metric, trials, **settings):
    """Each entry's metric, on the same draws."""
    runs = [
        link_trial({"receivers": entries} | settings, np.random.default_rng(i))
        for i in range(trials)
    ]
    sums = [np.sum([run[str(entry)]()[metric] for run in runs], axis=0) for entry in entries]
    return [top / bottom for top, bottom in sums]


@pytest.mark.parametrize("profile", ["mobile", "mimo"])
def test_both_waveforms_send_the_same_pilots_and_energy(profile):
    format = load_profile(profile)
    symbols = complex_noise(np.random.default_rng(0), format.data_symbols)
    ofdm, otfs = modulate_ofdm(format, symbols), modulate_otfs(format, symbols)
    known = format.body_source % format.delay_bins < format.guard_length
    np.testing.assert_allclose(ofdm[:, known], otfs[:, known], atol=1e-5)
    assert np.linalg.norm(ofdm) == pytest.approx(np.linalg.norm(otfs), rel=1e-5)


def test_the_equalizer_equals_the_dense_one():
    rng, (size, lags) = np.random.default_rng(0), (8, 3)
    taps, residual = complex_noise(rng, 1, 2, 2, lags, 10), complex_noise(rng, 1, 2, 10)
    variance = rng.uniform(0.1, 1, (1, 2, size))
    blocks = [
        [sum(np.diag(h[lag]) @ np.eye(10, size, -lag) for lag in range(lags)) for h in antenna]
        for antenna in taps[0]
    ]
    matrix = np.block(blocks) @ np.kron(np.eye(2), dft(size, "sqrtn").conj())
    filters = np.linalg.solve(matrix * variance.ravel() @ matrix.conj().T + np.eye(20), matrix)
    gain = np.sum(filters.conj() * matrix, axis=0).real
    step, error = lmmse(taps, residual, variance)
    np.testing.assert_allclose(step.ravel(), residual.ravel() @ filters.conj() / gain, atol=1e-3)
    np.testing.assert_allclose(error.ravel(), 1 / gain - variance.ravel(), rtol=1e-3)


def test_one_tap_is_exact_on_a_still_channel():
    rng = np.random.default_rng(0)
    channel, sent = complex_noise(rng, 3), complex_noise(rng, 8)
    received = np.convolve(channel, np.fft.ifft(sent, norm="ortho"))
    taps = np.broadcast_to(channel[:, None], (1, 1, 1, 3, 10))
    step, _ = one_tap(taps, received[None, None], np.ones((1, 1, 8)))
    np.testing.assert_allclose(step.ravel(), sent, atol=1e-5)


def test_in_noise_alone_it_follows_the_closed_form():
    entry = Entry("ofdm-known-channel", {"max_passes": 2})
    settings = {"channel": "none", "timing_offset": 0, "mcs": "qpsk-uncoded", "snr_db": 3}
    (ber,) = totals([entry], "ber", 8, **settings)
    assert ber == pytest.approx(special.ndtr(-(10**0.15)), rel=0.06)


@pytest.mark.parametrize("mcs", ["qpsk-uncoded", "qpsk-1/3"], ids=["pilots", "decoded data"])
def test_its_channel_estimate_is_as_good_as_the_engines(mcs):
    entries = [
        Entry("ofdm", {"max_passes": 1}),
        Entry("engine", {"max_passes": 1, "declip": False}),
    ]
    ofdm, otfs = totals(entries, "nmse", 20, mcs=mcs, snr_db=8, doppler_hz=1852)
    assert ofdm == pytest.approx(otfs, rel=0.25)


@pytest.mark.parametrize(
    "settings", [{"mcs": "64qam-3/4"}, {"profile": "mimo", "mcs": "16qam-1/2"}]
)
def test_it_receives_a_fast_channel(settings):
    assert totals(["ofdm"], "per", 2, snr_db=30, doppler_hz=2500, **settings) == [0]


def test_without_a_code_otfs_gains_the_channels_diversity():
    settings = {"mcs": "qpsk-uncoded", "snr_db": 15, "doppler_hz": 1852}
    otfs, ofdm = totals(["engine", Entry("ofdm", {"max_passes": 2})], "ber", 4, **settings)
    assert otfs < ofdm / 5


def test_a_frame_without_known_rows_is_refused():
    with pytest.raises(ValueError, match="known rows"):
        receivers.create("ofdm", load_profile("ito"))
