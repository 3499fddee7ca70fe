# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx does about other users of the band, and what it says of them."""

import pytest
from command_line import gr_otfs, message, receive, transmit
from gnuradio.otfs import link
from gnuradio.otfs.cli.rx import _status

DATA = message(20 * 228)
NARROW = "noise:level_db=20:width_hz=100k:frequency_hz=300k"


def through_air(tmp_path, interferer, snr_db=15):
    sent, heard = transmit(DATA, tmp_path / "sent.cf32"), tmp_path / "heard.cf32"
    options = ("--channel", "EVA", "--doppler", 1852, "--snr", snr_db, "--interferer", interferer)
    status, errors = gr_otfs("channel", *options, sent, heard)
    assert status == 0, errors
    return heard


def test_rx_cuts_interference_and_names_it(tmp_path):
    heard = through_air(tmp_path, f"{NARROW}+pulses:level_db=30")
    data, report = receive(heard)
    assert report["packets"] >= 19 and report["cause_of_loss"] is None
    assert all(data[first : first + 228] in DATA for first in range(0, len(data), 228))
    assert report["interference"]["band_offset_hz"] == pytest.approx([300e3], abs=5e3)
    band, pulses = report["interferers"]
    assert " dB over the signal, 100% of the time" in band and pulses.startswith("pulses of ")
    assert f"cut interference: {band}" in report["stderr"]
    _, report = receive(heard, "--no-excision")
    assert not report["packets"] and not report["interferers"]
    assert "leave out --no-excision" in report["problems"][-1]


def test_a_clean_band_adds_no_line(tmp_path):
    _, report = receive(through_air(tmp_path, "none"))
    assert not report["interferers"] and "interfer" not in report["stderr"]


@pytest.mark.parametrize(
    ("interferer", "snr_db", "cause", "words"),
    [
        (NARROW, -20, "weak signal", "weak or absent: what is left after the cuts"),
        ("none", 0, "weak signal", "weak, not interfered with"),
        ("noise:level_db=25:width_hz=2M", 15, "unknown signal", "too wide or too long to cut"),
        ("noise:level_db=20:width_hz=900k", 6, "interference", "interference limits the link"),
    ],
)
def test_rx_says_why_it_lost_packets(tmp_path, interferer, snr_db, cause, words):
    heard = through_air(tmp_path, interferer, snr_db)
    _, report = receive(heard)
    assert report["cause_of_loss"] == cause and words in report["stderr"]


def test_the_status_line_shows_what_is_cut_with_no_frame_found(tmp_path):
    lines = []
    heard = through_air(tmp_path, NARROW, snr_db=-20)
    link.receive(heard, tmp_path / "out.bin", progress=lambda tally: lines.append(_status(tally)))
    assert lines[-1].startswith("no frame yet")
    assert " dB at +30" in lines[-1] or " dB at +29" in lines[-1]
    assert lines[-1].endswith("cause of loss: weak signal")
