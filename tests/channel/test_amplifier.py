# SPDX-License-Identifier: GPL-3.0-or-later
"""The amplifier against its tables and a closed form, and the reader of a user's table."""

import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio import otfs
from gnuradio.otfs import _core


def through(samples, **settings):
    return _core.channel_model(1e6, **settings).process(samples, flush=True)[0, : len(samples)]


@pytest.mark.parametrize(
    ("name", "gains_db", "phases_deg"),
    [
        ("gan", [0.01, 0, -0.08, -0.825, -1.23, -7.25], [-2.3, 0, -6.6, -16.05, -18.4, -18.4]),
        ("CMOS", [0.05, 0, -0.24, -1.54, -1.93, -7.95], [-0.3, 0, 1.4, 4.85, 4.2, 4.2]),
    ],
)
@pytest.mark.parametrize("drive", [1, 4])
def test_the_measured_amplifiers_follow_their_tables(name, gains_db, phases_deg, drive):
    sent = np.array([0.05, 0.2, 0.5, 0.875, 1, 2]) * np.exp(1j * np.arange(6)) / drive
    gain = through(sent, amplifier=name, amplifier_drive_db=20 * np.log10(drive)) / sent
    np.testing.assert_allclose(20 * np.log10(abs(gain)), gains_db, atol=1e-3)
    np.testing.assert_allclose(np.angle(gain, deg=True), phases_deg, atol=1e-3)


def test_a_cubic_amplifier_gives_the_two_tone_products_of_its_closed_form():
    inputs = np.linspace(0, 1, 201)
    table = [(x, 20 * np.log10(1 - 0.2 * x**2), 0) for x in inputs]
    sent = 0.8 * np.cos(2 * np.pi * 10 * np.arange(1000) / 1000)  # two tones of 0.4
    lines = np.fft.fft(through(sent, amplifier=table)) / 1000
    expected = [0.4 - 3 * 0.2 * 0.4**3, -0.2 * 0.4**3, 0]
    np.testing.assert_allclose(lines[[10, 30, 50]], expected, atol=1e-5)


@pytest.mark.parametrize("signal_power", [0, 1])
def test_snr_counts_the_power_that_leaves_the_amplifier(signal_power):
    sent = random_complex(0, 200_000)
    sent /= np.std(sent)
    settings = {"amplifier": [(0, 10, 0), (1, 10, 0)], "signal_power": signal_power}
    clean = through(sent, **settings)
    noise = through(sent, snr_db=10, **settings) - clean
    limited = 10 * (1 - np.exp(-1))  # a Gaussian signal, held at its RMS level
    assert np.var(clean) == pytest.approx(limited, rel=0.01)
    assert np.var(noise) == pytest.approx(limited * 2 / 10, rel=0.02)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "# version: 1\ninput,gain_db,phase_deg\n0.1,20,170\n1,0,190\n"),
        ("a.csv", "Input (dBFS);Output (dBFS);Phase [°]\n-20,0;0;170\n0;0;-170\n"),
        ("a.txt", "input output phase_rad\n0 0 0\n0.1 1 2.96706\n1 1 3.316126\n"),
        (
            "a.yaml",
            "version: 1\npoints:\n- {input: 0.1, gain_db: 20, phase_deg: 170}\n"
            "- {input_db: 0, output: 1, phase_deg: 190}\n",
        ),
    ],
)
def test_a_table_is_read_however_it_is_written(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    table = otfs.load_amplifier_table(tmp_path / name)
    np.testing.assert_allclose(table, [(0.1, 20, 170), (1, 0, 190)], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "input,gain_db\n0.5,0\n0.5,-1\n", "line 3: the input must rise"),
        ("a.csv", "input,gain_db\n0.5,0\n", "2 to 4096 rows"),
        ("a.csv", "input,gain\n0.5,1\n1,1\n", "did you mean 'gain_db'"),
        ("a.csv", "input,phase_deg\n0.5,1\n1,1\n", "exactly one of gain_db"),
        ("a.csv", "input,gain_db\n-10,1\n0,1\n", "line 2: input is -10"),
        ("a.csv", "input,gain_db\n0,1\n1,inf\n", "line 3: gain_db is inf"),
        ("a.csv", "input,output\n0,1\n1,1\n", "line 2: only one"),
        ("a.csv", "# version: 2\ninput,gain_db\n0,0\n1,0\n", "version 1"),
        ("a.yaml", "version: 2\nrows: []\n", "version 1"),
        ("a.yaml", "points: [1, 2]\n", "list each point"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=cause):
        otfs.load_amplifier_table(tmp_path / name)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"amplifier": "ldmos"}, "gan, cmos"),
        ({"amplifier": []}, "no rows"),
        ({"amplifier": [(1, 0, 0), (0.5, 0, 0)]}, "must rise"),
        ({"amplifier": [(0, np.nan, 0), (1, 0, 0)]}, "gain_db"),
        ({"amplifier": "gan", "amplifier_drive_db": np.inf}, "amplifier_drive_db"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, cause):
    with pytest.raises(ValueError, match=cause):
        _core.channel_model(1e6, **settings)
