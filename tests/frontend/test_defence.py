# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end on arrays: what it leaves alone, what it cuts, and what it says of that."""

from functools import cache

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import _core
from sync_signals import MOBILE, propagate, transmit

EVA = {"profile": "EVA", "doppler_hz": 1852}


def clean(samples, format=MOBILE, **options):
    return _core.filter_interference(format, samples, **options)


def loss_db(cleaned, wanted):
    return 10 * np.log10(np.sum(abs(cleaned - wanted) ** 2) / np.sum(abs(wanted) ** 2) + 1e-20)


@cache
def link(text, frames=20, antennas=1, gap=0):
    """The same fading and noise without the interferers of `text`, and with them."""
    sent = transmit(MOBILE, frames, gap=gap).samples
    channel = {"snr_db": 20, "rx_antennas": antennas, "seed": 3, **EVA}
    others = otfs.interferer.parse(text)
    return propagate(MOBILE, sent, **channel), propagate(
        MOBILE, sent, interferers=others, **channel
    )


def assert_untouched(samples, format=MOBILE):
    cleaned, report = clean(samples, format)
    assert "interference_db" not in report
    np.testing.assert_array_equal(cleaned, clean(samples, format, excision=False)[0])


@pytest.mark.parametrize("name", list(otfs.list_profiles()))
def test_no_profile_is_taken_for_interference(name):
    format = otfs.load_profile(name)
    sent = transmit(format, 4, gap=3000).samples
    for seed, snr_db in enumerate((10, 40)):
        fading = {"profile": "EVA", "doppler_hz": format.max_doppler_hz / 2}
        assert_untouched(propagate(format, sent, snr_db=snr_db, seed=seed, **fading), format)


@pytest.mark.parametrize("snr_db", [0, 10, 30, 60, np.inf])
@pytest.mark.parametrize("channel", ["EPA", "ETU"])
def test_lone_bursts_are_not_cut_at_any_snr(channel, snr_db):
    sent = transmit(MOBILE, 40, gap=2500).samples
    assert_untouched(propagate(MOBILE, sent, profile=channel, doppler_hz=1852, snr_db=snr_db))


@pytest.mark.parametrize("offset_hz", [-300e3, 300e3])
def test_a_still_selective_channel_far_off_centre_is_not_cut(offset_hz):
    format = otfs.load_profile("pluto")
    sent = transmit(format, 6).samples
    for seed in range(8):
        channel = {"profile": "ETU", "snr_db": 30, "carrier_offset_hz": offset_hz, "seed": seed}
        assert_untouched(propagate(format, sent, **channel), format)


@pytest.mark.parametrize(
    ("text", "share"),
    [
        ("noise:level_db=20:width_hz=25k:frequency_hz=300k", 25 / 1920),
        ("noise:level_db=20:width_hz=25k:frequency_hz=0", 25 / 1920),
        ("noise:level_db=-8:width_hz=25k:frequency_hz=-700k", 25 / 1920),
        ("noise:level_db=20:width_hz=3k:frequency_hz=100k", 3 / 1920),
        ("noise:level_db=20:width_hz=200k:frequency_hz=-400k", 200 / 1920),
        ("noise:level_db=3:width_hz=200k:frequency_hz=0", 200 / 1920),
        ("noise:level_db=20:width_hz=600k:frequency_hz=400k", 600 / 1920),
        ("noise:level_db=30:width_hz=400k:frequency_hz=1500k", 0),
        ("hopping:level_db=10", 125 / 1920),
        ("pulses:level_db=30", 20 / 930),
        ("pulses:level_db=60", 20 / 930),
        ("pulses:level_db=20:on_s=300u:period_s=2m", 0.15),
        # A pulse rings in the notch, for about one over its width.
        ("noise:level_db=20:width_hz=25k+pulses:level_db=30", 25 / 1920 + (20 + 40) / 930),
    ],
)
def test_little_more_is_lost_than_the_share_that_the_other_signal_covers(text, share):
    wanted, received = link(text)
    assert loss_db(clean(received)[0], wanted) < 10 * np.log10(1.25 * share + 0.05)


def test_a_steady_tone_is_subtracted_and_needs_no_notch():
    wanted, received = link("tone:level_db=20:frequency_hz=412k")
    cleaned, report = clean(received)
    assert loss_db(cleaned[:, 20000:], wanted[:, 20000:]) < -30
    assert report["interference_offset_hz"] == pytest.approx(412e3, abs=500)


def keyed_carrier(length, level_db, cycles, seed=0):
    """Pulse-position messages of 120 us at 1 Mb/s, each with a phase of its own."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=length // 4 + 1)
    keying = np.repeat(np.c_[bits, 1 - bits].ravel(), 2)[:length]
    message, place = np.divmod(np.arange(length), 600)
    phase = cycles * np.arange(length) + rng.random(message[-1] + 1)[message]
    return keying * (place < 460) * np.exp(2j * np.pi * phase) * np.sqrt(2 * 10 ** (level_db / 10))


def test_a_keyed_carrier_costs_no_more_than_the_half_that_is_in_phase_with_it():
    wanted, _ = link("pulses:level_db=30")
    other = keyed_carrier(wanted.shape[1], 10, 0.02)
    assert loss_db(clean(wanted + other)[0], wanted) < -1.5  # 6 dB with the carrier alone gone


BUSY = "noise:level_db=15:width_hz=25k+hopping:level_db=10+pulses:level_db=30+tone:frequency_hz=1M"


@pytest.mark.parametrize("antennas", [1, 4])
def test_the_output_does_not_depend_on_how_the_input_is_cut(antennas):
    _, received = link(BUSY, frames=8, antennas=antennas, gap=3000)
    whole, report = clean(received, chunk=received.shape[1])
    for chunk in (1, 255, 4097):
        pieces, same_report = clean(received, chunk=chunk)
        np.testing.assert_array_equal(pieces, whole)
        assert same_report == report


@pytest.mark.parametrize("scale", [2.0**-30, 2.0**12])
def test_the_level_does_not_matter(scale):
    _, received = link(BUSY)
    assert loss_db(clean(received * scale)[0] / scale, clean(received)[0]) < -40


def test_each_antenna_is_cleaned_on_its_own():
    wanted, received = link(BUSY, antennas=2)
    cleaned, _ = clean(np.array([wanted[0], received[1]]))
    np.testing.assert_array_equal(cleaned[0], wanted[0])
    np.testing.assert_array_equal(cleaned[1], clean(received[1:])[0][0])


@pytest.mark.parametrize("length", [0, 1, 300, 4096, 5000])
def test_short_inputs_come_out_whole(length):
    noise = np.random.default_rng(0).normal(size=(1, 2 * length)).astype("f4").view("c8")
    cleaned, _ = clean(noise)
    assert cleaned.shape == noise.shape
    assert length < 4096 or np.array_equal(cleaned, noise)  # less, amid silence, is a pulse


def test_wild_values_and_silence_leave_nothing_behind():
    wanted, _ = link("pulses:level_db=30")
    faulty = wanted.copy()
    faulty[0, 20000:20100] = np.nan
    faulty[0, 25000] = 9e5
    faulty[0, 30000:40000] = 0
    faulty[0, 40000:45000] = 9e5 * np.exp(1j * np.arange(5000))
    faulty[0, 45000:50000] *= 1e-22
    cleaned, report = clean(faulty)
    assert np.isfinite(cleaned).all()
    assert all(np.isfinite(value).all() for value in report.values())
    assert loss_db(cleaned[:, 70000:], wanted[:, 70000:]) < -30


def test_the_report_gives_each_signal_its_place_width_and_level():
    _, received = link(
        "noise:level_db=20:width_hz=200k:frequency_hz=-400k"
        "+noise:level_db=10:width_hz=50k:frequency_hz=600k:on_s=2m:period_s=4m",
        frames=40,
    )
    _, report = clean(received)
    assert report["band_offset_hz"] == pytest.approx([-400e3, 600e3], abs=5e3)
    assert report["band_bandwidth_hz"] == pytest.approx([200e3, 50e3], rel=0.15)
    assert report["band_level_db"] == pytest.approx([20, 10], abs=1)
    assert report["band_duty"] == pytest.approx([1, 0.55], abs=0.1)  # windows smear edges
    assert report["excised_share"] == pytest.approx(225 / 1920, abs=0.04)
    assert report["interference_db"] == pytest.approx(20.2 - report["level_db"], abs=0.5)


def test_the_report_gives_the_rhythm_of_pulses():
    _, report = clean(link("pulses:level_db=30:on_s=100u:period_s=1m", frames=40)[1])
    assert report["pulse_rate_hz"] == pytest.approx(1000, rel=0.05)
    assert report["pulse_length_s"] == pytest.approx(100e-6, rel=0.1)
    assert report["pulse_level_db"] == pytest.approx(30, abs=0.7)
    assert report["blanked_share"] == pytest.approx(0.1, abs=0.01)
    assert report["band_offset_hz"] == []


def test_a_hopping_signal_is_reported_as_one():
    _, report = clean(link("hopping:level_db=10", frames=100)[1])
    assert len(report["band_offset_hz"]) <= 2
    assert report["band_bandwidth_hz"][0] == pytest.approx(125e3, rel=0.3)
    assert report["band_span_hz"][0] > 1e6


def test_the_noise_floor_shows_beside_a_signal():
    wanted, _ = link("pulses:level_db=30")
    assert clean(wanted)[1]["noise_floor_db"] == pytest.approx(-20, abs=3)
