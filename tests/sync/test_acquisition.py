# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding bursts: far off the carrier, among other transmitters, and after long silences."""

import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio import otfs
from gnuradio.otfs import _core
from scipy.signal import firwin, lfilter
from sync_signals import MOBILE, fit_taps, propagate, transmit


def lone_bursts(format, count, gaps, seed=0):
    """Single frames with random gaps, and the sample at which each burst begins."""
    burst = transmit(format, 1, seed=seed).samples[0]
    pauses = np.random.default_rng(seed).integers(*gaps, count)
    starts = np.cumsum(pauses + len(burst)) - len(burst)
    return np.hstack([np.pad(burst, (pause, 0)) for pause in pauses])[None], starts


def offsets_found(format, samples, starts):
    """The carrier offset at each start, or NaN. No frame may be found elsewhere."""
    offsets = np.full(len(starts), np.nan)
    for _, info in _core.synchronize(format, samples):
        errors = abs(starts - info["time_s"] * format.sample_rate)
        assert errors.min() < 100
        offsets[errors.argmin()] = info["carrier_offset_hz"]
    return offsets


@pytest.mark.parametrize("name", ["mobile", "pluto"])
@pytest.mark.parametrize("sign", [-1, 1])
def test_lone_bursts_are_found_from_the_first_between_two_cheap_crystals(name, sign):
    format = otfs.load_profile(name)
    samples, starts = lone_bursts(format, 40, (200, 15_000))
    channel = {"carrier_offset_hz": sign * 300e3, "clock_offset_ppm": sign * 50, "snr_db": 15}
    samples = propagate(format, samples, lead=0, profile="EVA", doppler_hz=600, **channel)
    np.testing.assert_allclose(offsets_found(format, samples, starts), sign * 300e3, atol=1000)


@pytest.mark.parametrize("name", ["mobile", "pluto"])
@pytest.mark.parametrize(("own_hz", "peer_hz"), [(0, 290e3), (-300e3, 300e3), (0, 12e3)])
def test_a_station_hears_its_own_echo_and_a_much_weaker_peer(name, own_hz, peer_hz):
    format = otfs.load_profile(name)
    samples, starts = lone_bursts(format, 30, (200, 9000))
    is_peer = np.random.default_rng(1).random(30) < 0.5
    from_peer = is_peer[np.searchsorted(starts, np.arange(samples.shape[1]), "right") - 1]
    heard = 30 * propagate(format, samples * ~from_peer, lead=0, carrier_offset_hz=own_hz)
    peer = propagate(format, samples * from_peer, lead=0, carrier_offset_hz=peer_hz, snr_db=8)
    offsets = offsets_found(format, heard + peer, starts)
    np.testing.assert_allclose(offsets, np.where(is_peer, peer_hz, own_hz), atol=300)


def neighbour(samples):
    """A constant-envelope signal beside our band, 20 dB over the noise."""
    phase = np.random.default_rng(2).normal(0, 0.05, samples.shape[1]).cumsum()
    return samples + 20 * np.exp(1j * (2 * np.pi * 0.43 * np.arange(len(phase)) + phase))


def fast_gain_control(samples):
    return samples / np.sqrt(lfilter([0.02], [1, -0.98], abs(samples) ** 2) + 1e-3)


@pytest.mark.parametrize("radio", [np.asarray, neighbour, fast_gain_control])
def test_the_weakest_bursts_are_not_skipped_as_noise(radio):
    samples, starts = lone_bursts(MOBILE, 15, (30_000, 70_000))
    samples = radio(propagate(MOBILE, samples, lead=0, snr_db=-4, carrier_offset_hz=5e4))
    assert not np.isnan(offsets_found(MOBILE, samples, starts)).any()


def test_a_stream_whose_first_preambles_were_lost_is_not_taken_for_noise():
    sent = transmit(MOBILE, 8)
    for frame in range(3):
        sent.samples[:, frame * sent.period :][:, :540] = random_complex(frame, 540)
    assert len(_core.synchronize(MOBILE, propagate(MOBILE, sent.samples, lead=0, snr_db=10))) == 5


@pytest.mark.parametrize("spread", [77, 400])
def test_paths_hundreds_of_taps_apart_stay_in_the_window_and_noise_gives_no_frame(spread):
    layout = {"guard_length": spread + 8, "max_delay_s": spread / 15.36e6, "doppler_bins": 4}
    format = otfs.load_profile("broadband", **layout)
    sent = transmit(format, 4)
    paths = [(0, 0, 0.3), (0.4 * format.max_delay_s, 0, 0.9), (format.max_delay_s, 0, 0.3)]
    padded = np.pad(sent.samples, ((0, 0), (0, 6 * sent.period)))
    frames = _core.synchronize(format, propagate(format, padded, paths=paths, snr_db=25))
    assert len(frames) == 4
    symbols, info = frames[-1]
    assert fit_taps(format, symbols, sent.sent[-1], info["carrier_offset_hz"])[1] < -22


@pytest.mark.parametrize("name", ["mobile", "pluto"])
@pytest.mark.parametrize("interferer_hz", [-350e3, 100e3])
def test_a_far_carrier_is_found_beside_a_strong_interferer(name, interferer_hz):
    format = otfs.load_profile(name)
    samples, starts = lone_bursts(format, 30, (200, 15_000))
    samples = propagate(format, samples, lead=0, carrier_offset_hz=290e3, snr_db=15)
    band = firwin(301, 50e3, fs=format.sample_rate)
    narrow = lfilter(band / np.linalg.norm(band), 1, random_complex(3, samples.size))
    narrow *= np.exp(2j * np.pi * interferer_hz / format.sample_rate * np.arange(samples.size))
    offsets = offsets_found(format, samples + 10 * narrow / narrow.std(), starts)
    np.testing.assert_allclose(offsets, 290e3, atol=1000)


def test_the_carrier_of_very_long_slots_is_found_within_the_doppler_band():
    layout = {"delay_bins": 8192, "guard_length": 864, "max_delay_s": 5.48e-6, "doppler_bins": 8}
    format = otfs.load_profile("broadband", symbol_rate=153.6e6, **layout)
    paths = [(delay * 1e-7, 0, 0.4) for delay in (0, 1.5, 3.1, 7.1, 10.9, 25.1)]
    channel = {"paths": paths, "carrier_offset_hz": 40e3, "snr_db": 15}
    frames = _core.synchronize(format, propagate(format, transmit(format, 4).samples, **channel))
    offsets = [info["carrier_offset_hz"] for _, info in frames]
    np.testing.assert_allclose(offsets, [40e3] * 4, atol=1000)
