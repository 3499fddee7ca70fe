# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands through the real gr-iio and gr-soapy, on the radios of emulators/sandbox.py."""

import subprocess
import sys

import numpy as np
import pytest
from command_line import COMMAND, PATIENCE_S, message, receive, wait_until
from emulators import sandbox
from scipy.signal import resample_poly

DATA = message(5000)
PLUTO = ["--radio", "pluto", "--device", sandbox.PLUTO, "--profile", "pluto"]
SOAPY = ["--radio", "soapy", "--device", sandbox.SOAPY]
BOTH = pytest.mark.parametrize("radio", [PLUTO, SOAPY], ids=["pluto", "soapy"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    return tmp_path


def require(radio):
    if reason := sandbox.why_unavailable(radio):
        pytest.skip(reason)


def line(*arguments, faults=()):
    require("soapy" if "soapy" in arguments else "pluto")
    tuned = [] if "--frequency" in arguments else ["--frequency", "2.45G"]
    return sandbox.command(".", *COMMAND, *arguments, *tuned, faults=faults)


def run(*arguments, faults=()):
    done = subprocess.run(line(*arguments, faults=faults), capture_output=True, timeout=PATIENCE_S)
    return done.returncode, done.stderr.decode()


def hear(folder, *options):
    """Receive until the whole file has come."""
    output = folder / "out"
    with subprocess.Popen(line("rx", *options, output), stderr=subprocess.PIPE) as receiver:
        try:
            wait_until(lambda: receiver.poll() or (output.exists() and output.read_bytes() == DATA))
        finally:
            receiver.terminate()
        assert receiver.wait(PATIENCE_S) == 0, receiver.stderr.read().decode()


def settings(folder):
    return {name: value for name, value in sandbox.events(folder)}


def test_a_file_crosses_a_pluto(folder):
    assert run("tx", *PLUTO, "in")[0] == 0
    # A gain of 73 dB exists only under 1.3 GHz, so it is taken only after tuning.
    hear(folder, *PLUTO, "--frequency", "915M", "--gain", 73)
    found = settings(folder)
    assert found.pop("rx_gain_mode") == "manual"
    expected = {"tx_frequency": 2.45e9, "tx_gain": -50, "rx_frequency": 915e6, "rx_gain": 73}
    expected |= dict.fromkeys(["rate", "tx_bandwidth", "rx_bandwidth"], 1.92e6)
    assert {name: float(found[name]) for name in expected} == expected


def test_a_file_crosses_two_soapy_channels_off_centre(folder):
    options = [*SOAPY, "--profile", "mimo", "--offset", "1M", "--antenna", "B"]
    assert run("tx", *options, "in")[0] == 0
    first_channel = np.fromfile(folder / "air.cf32", np.complex64)[::2]
    turn = np.angle(np.vdot(first_channel[:-1], first_channel[1:])) / (2 * np.pi)
    assert turn * 7.68e6 == pytest.approx(1e6, rel=0.05)
    hear(folder, *options)
    found = settings(folder)
    expected = {"rate": 7.68e6, "tx_gain": 0, "rx_gain": 30, "rx_gain_mode": 0, "rx_antenna": 1}
    expected |= {"tx_frequency": 2.45e9, "rx_frequency": 2.45e9, "rx_bandwidth": 28e6}
    assert {name: float(found[name]) for name in expected} == expected


def test_a_hackrf_is_heard_by_an_rtl_sdr_though_neither_has_the_rate(folder):
    assert run("tx", "--radio", "soapy", "--device", "driver=hackrf", "in")[0] == 0
    assert float(settings(folder)["rate"]) == 4e6
    air = np.fromfile(folder / "air.cf32", np.complex64)
    air = np.pad(np.trim_zeros(air, "b"), (0, 20_000))
    resample_poly(air, 16, 25).astype(np.complex64).tofile(folder / "air.cf32")
    hear(folder, "--radio", "soapy", "--device", "driver=rtlsdr")
    assert float(settings(folder)["rate"]) == 2.56e6


@pytest.mark.parametrize(
    ("arguments", "refused", "cause"),
    [
        (["tx", *PLUTO, "--frequency", "5.8G"], "", "cannot tune to 5800 MHz"),
        (["tx", *PLUTO], "tx_gain", "refused a gain of -50 dB"),
        (["tx", *PLUTO], "rate", "refused 1920000 samples"),
        (["rx", *PLUTO], "rx_bandwidth", "refused rf_bandwidth"),
        (["rx", *PLUTO], "rx_gain_mode", "refused a gain of 30 dB"),
        (["tx", *SOAPY, "--gain", 70], "", "takes a --gain of 0 to 60"),
        (["tx", *SOAPY], "tx_frequency", "cannot tune to 2450 MHz"),
        (["rx", *SOAPY], "rx_gain_mode", "automatic gain"),
        (["rx", *SOAPY[:3], "driver=rtlsdr", "--offset", "1M"], "", "has no rate of 4.4 MS/s"),
    ],
)
def test_no_sample_moves_after_a_refusal(folder, arguments, refused, cause):
    status, errors = run(*arguments, "in", faults=["--refuse", refused])
    assert status == 2
    assert cause in errors
    assert not {"tx", "rx"} & settings(folder).keys()
    assert (folder / "in").read_bytes() == DATA


@BOTH
@pytest.mark.parametrize("command", ["tx", "rx"])
def test_a_radio_that_goes_away_gives_status_2(radio, command):
    name = "in" if command == "tx" else "out"
    status, errors = run(command, *radio, name, faults=["--vanish-after", 70_000])
    assert status == 2, errors
    assert "check its cable" in errors
    assert "sent 2" not in errors


def test_what_came_before_a_radio_went_away_is_kept(folder):
    assert run("tx", *PLUTO, "in")[0] == 0
    assert receive(folder / "air.cf32", "--profile", "pluto")[0] == DATA
    assert run("rx", *PLUTO, "out", faults=["--vanish-after", 300_000])[0] == 2
    assert (folder / "out").read_bytes() == DATA


DUPLEX = """
import sys, time, pmt
from gnuradio import gr, otfs
from gnuradio.otfs import radios
format, graph = otfs.load_profile("pluto"), gr.top_block()
tx, rx = (radios.Settings(*sys.argv[1:], hz, buffer_s=0.002) for hz in (915e6, 925e6))
sender, receiver = otfs.transmitter(format), otfs.receiver(format)
with radios.open_duplex(tx, rx, format) as streams:
    assert all(stream.buffer_s < 0.003 for stream in streams)
    streams[0].connect(graph, sender)
    streams[1].connect(graph, receiver)
    graph.start()
    for count in (1, 2):
        sender._chain._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(50, 1)))
        while receiver.packets() < count:
            time.sleep(0.02)
            [stream.check() for stream in streams]
    [stream.end() for stream in streams]
    graph.stop()
    graph.wait()
"""


def test_one_pluto_sends_and_hears_lone_packets_with_short_buffers(folder):
    require("pluto")
    script = sandbox.command(".", sys.executable, "-c", DUPLEX, "pluto", sandbox.PLUTO)
    subprocess.run(script, check=True, timeout=PATIENCE_S)
    found = settings(folder)
    assert (found["tx_frequency"], found["rx_frequency"]) == ("915000000", "925000000")
