# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio import otfs
from gnuradio.otfs import link
from gnuradio.otfs.link.carrier_offset import measure_carrier_offset
from sync_signals import MOBILE, propagate, transmit


def heard(format, samples, offset_hz):
    samples = propagate(format, samples, snr_db=15, profile="EVA", doppler_hz=500)
    return samples * np.exp(2j * np.pi * offset_hz / format.sample_rate * np.arange(samples.size))


@pytest.mark.parametrize(
    ("name", "offset_hz"), [("mobile", -1.9e6), ("mobile", 720e3), ("pluto", 455e3), ("leo", -3e4)]
)
def test_any_offset_in_the_sampled_band_is_measured_beside_a_strong_tone(name, offset_hz):
    format = otfs.load_profile(name)
    samples = propagate(format, transmit(format, 8).samples, snr_db=10)
    time = np.arange(samples.size)
    samples = samples * np.exp(2j * np.pi * offset_hz / format.sample_rate * time)
    samples += 10 * np.exp(0.7j * time)
    assert measure_carrier_offset(format, samples) == pytest.approx(offset_hz, abs=100)


def test_noise_has_no_carrier():
    assert measure_carrier_offset(MOBILE, random_complex(1, 1, 100_000)) is None


@pytest.mark.parametrize(("offset_hz", "advice"), [(-450e3, "give --offset -4"), (1.2e6, "higher")])
def test_the_report_says_how_far_off_a_signal_is(tmp_path, offset_hz, advice):
    path = tmp_path / "signal.cf32"
    link.send(bytes(4000), path)
    samples = np.fromfile(path, np.complex64)[None]
    (0.1 * heard(MOBILE, samples / samples.std(), offset_hz)).astype(np.complex64).tofile(path)
    report = link.receive(path, tmp_path / "received")
    *_, finding, remedy = report.problems
    assert float(finding.split()[4]) == pytest.approx(offset_hz / 1e3, abs=0.5)
    assert "ends at 300 kHz" in finding
    assert advice in remedy
