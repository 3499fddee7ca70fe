# SPDX-License-Identifier: GPL-3.0-or-later
"""Wang's and Ouchikh's receivers, and the combinations, on an off-grid channel."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.otfs import load_profile, receivers
from gnuradio.otfs.receivers import combined
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import score_run
from gnuradio.otfs.sim.run import Run

CHANNEL = {"channel": "EPA", "rays": 1, "doppler_hz": 150, "residual_offset_hz": 100, "snr_db": 25}


def receive(name, profile, frames=1, options=(), **settings):
    run = Run(Link(profile=profile, frames=frames, **CHANNEL | settings), 1)
    link = run.link
    receiver = receivers.create(
        name, link.format, rx_antennas=link.receive_antennas, **dict(options)
    )
    scores = score_run(run, run.frames(), receiver)
    return scores["per"][0], 10 * np.log10(np.divide(*scores["nmse"]) + 1e-12)


@pytest.mark.parametrize(
    ("name", "profile", "antennas", "options", "nmse_db"),
    [
        ("vbi", "wang", 1, {}, -28),
        ("vbi", "wang", 2, {"prior": "gaussian"}, -28),
        ("vbem-mp", "ouchikh", 1, {}, -20),
        ("vbem-mp", "ouchikh", 2, {}, -20),
        ("vbi", "mehrotra-2x2", 2, {}, -25),
        ("sbl+mp", "mobile", 1, {}, -20),
    ],
)
def test_frames_arrive(name, profile, antennas, options, nmse_db):
    lost, nmse = receive(name, profile, 2, options, rx_antennas=antennas)
    assert lost == 0
    assert nmse < nmse_db


@pytest.mark.parametrize("name", combined.RECEIVERS)
def test_every_combination_receives_the_embedded_pilot(name):
    assert receive(name, "embedded", options={"max_passes": 2}, mcs="16qam-1/2")[0] == 0


def test_the_level_does_not_matter_and_the_truth_is_not_read():
    (frame,) = Run(Link(profile="wang", **CHANNEL), 0).frames()
    receiver = receivers.create("vbi", load_profile("wang"))
    told = receiver.receive(frame)
    quiet = receiver.receive(receivers.Frame(frame.samples / 4096, frame.mcs))
    np.testing.assert_allclose(quiet.symbols, told.symbols)
    np.testing.assert_allclose(quiet.taps * 4096, told.taps)
    assert told.noise_power == pytest.approx(frame.truth.noise_power, rel=0.3)


@pytest.mark.parametrize("name", ["vbi", "vbem-mp", "sbl+lmmse", "omp+mp", "paths+ep"])
def test_no_noise_only_noise_and_bad_frames(name):
    format = load_profile("embedded")
    assert receive(name, format, snr_db=np.inf, channel="none", doppler_hz=0)[0] == 0
    (frame,) = Run(Link(profile=format, snr_db=-60), 0).frames()
    receiver = receivers.create(name, format)
    assert np.isfinite(receiver.receive(frame).llrs).all()
    for samples in (0 * frame.samples, np.nan * frame.samples, frame.samples[:, 1:]):
        with pytest.raises(ValueError, match="the frame"):
            receiver.receive(replace(frame, samples=samples))


def test_the_embedded_guard_keeps_the_data_off_every_antennas_pilot():
    format = load_profile(
        "embedded", tx_antennas=2, pilot={"guard_columns": None, "power_db": None}
    )
    pilots, data = format.known[:, 0] != 0, format.data_amplitude[:, 0].any(axis=0)
    assert np.sum(abs(format.known[0]) ** 2) == pytest.approx(np.count_nonzero(~data), rel=1e-4)
    shifts = [(k, lag) for k in range(-2, 3) for lag in range(format.channel_taps)]
    reach = [np.any([np.roll(x, s, (0, 1)) for s in shifts], axis=0) for x in (*pilots, data)]
    assert np.sum(reach, axis=0).max() == 1


@pytest.mark.parametrize(
    ("profile", "pilot", "reason"),
    [
        ("wang", {"guard_rows": 20}, "42 of the 32 delay bins"),
        ("wang", {"columns": 33}, "columns from 1 to 32"),
        ("ouchikh", {"rows": 12}, "has 13 rows"),
        ("ouchikh", {"file": None, "rows": 40}, "room for 1 to 32"),
        ("ouchikh", {"power_share": 1}, "between 0 and 1"),
    ],
)
def test_an_impossible_pattern_is_refused(profile, pilot, reason):
    with pytest.raises(ValueError, match=reason):
        load_profile(profile, pilot=pilot)
