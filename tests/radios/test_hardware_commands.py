# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx --radio` and `rx --radio`, on stand-ins."""

import numpy as np
import pytest
import radio_stand_ins
from command_line import gr_otfs, message, receive
from gnuradio import uhd

DATA = message(3000)


@pytest.fixture
def bench(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    return radio_stand_ins.install(monkeypatch)


@pytest.mark.parametrize(
    ("radio", "profile", "quiet"),
    [
        ("usrp", "mobile", {"gain": 0}),
        ("usrp", "mimo", {"gain": 0}),
        ("pluto", "pluto", {"attenuation": 50}),
    ],
)
def test_a_file_crosses_the_cable(bench, tmp_path, radio, profile, quiet):
    options = ["--radio", radio, "--frequency", "2.45G", "--profile", profile, "--device", "mine"]
    assert gr_otfs("tx", *options, "in")[0] == 0
    assert not bench.in_burst
    assert bench.radios[0].settings.items() >= quiet.items()

    bench.play(np.pad(bench.sent(), ((0, 0), (5000, 20_000))))
    bench.closed = True
    status, errors = gr_otfs("rx", *options, "--gain", 12, "--record", "air.sigmf-meta", "out")
    assert status == 0, errors
    assert (tmp_path / "out").read_bytes() == DATA == receive(tmp_path / "air.sigmf-meta")[0]
    assert bench.radios[1].settings["gain"] == 12
    for stand_in in bench.radios:
        assert "mine" in stand_in.arguments.values()
        assert 2.45e9 in stand_in.settings.values()
    assert bench.faults == []


def test_a_quiet_band_ends_with_its_level(bench):
    bench.play(np.zeros(100_000))
    bench.closed = True
    status, errors = gr_otfs("rx", "--radio", "pluto", "--frequency", 1e9, "out")
    assert bench.radios[0].arguments["uri"] == radio_stand_ins.PLUTO_URI
    assert status == 1
    assert "the level is -6" in errors


def test_a_duration_ends_an_endless_source(bench):
    assert gr_otfs("rx", "--radio", "usrp", "--frequency", 1e9, "--duration", 0.1, "out")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx --radio usrp in", "give --frequency"),
        ("tx --radio pluto in", "give --frequency"),
        ("tx --radio ursp --frequency 1G in", "did you mean 'usrp'"),
        ("tx --radio usrp --frequency 1G in out", "leave out 'out'"),
        ("tx --radio usrp --frequency 1G missing", "missing"),
        ("tx --radio usrp --frequency 1G --sample-rate 5M in", "does not apply"),
        ("tx --radio pluto --frequency 1G --gain 20 in", "from -89.75 to 0"),
        ("tx --radio pluto --frequency 915 in", "frequency in Hz"),
        ("tx --radio pluto --frequency 1G --profile mimo in", "one antenna"),
        ("rx --radio pluto --frequency 1G --gain 80 out", "from -3 to 71"),
    ],
)
def test_a_mistake_is_refused_before_any_radio_is_made(bench, arguments, cause):
    status, errors = gr_otfs(*arguments.split())
    assert (status, bench.radios) == (2, [])
    assert cause in errors


@pytest.mark.parametrize(
    ("getter", "cause"),
    [("get_samp_rate", "master_clock_rate"), ("get_center_freq", "cannot tune")],
)
def test_a_usrp_that_takes_another_value_sends_nothing(bench, monkeypatch, getter, cause):
    monkeypatch.setattr(radio_stand_ins.UsrpSink, getter, lambda *_: 4e6, raising=False)
    status, errors = gr_otfs("tx", "--radio", "usrp", "--frequency", "1G", "in")
    assert (status, bench.sent().size) == (2, 0)
    assert cause in errors


def test_a_missing_device_is_one_line_and_spares_the_output(bench, monkeypatch, tmp_path):
    def absent(*_):
        raise RuntimeError(
            "LookupError: KeyError: No devices found for ----->\nEmpty Device Address"
        )

    monkeypatch.setattr(uhd, "usrp_source", absent)
    status, errors = gr_otfs("rx", "--radio", "usrp", "--frequency", "1G", "in")
    assert (status, errors.count("\n")) == (2, 1)
    assert "check the cable" in errors
    assert (tmp_path / "in").read_bytes() == DATA
