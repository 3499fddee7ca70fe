# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx --radio` and `rx --radio`, on the stand-ins for a USRP."""

import numpy as np
import pytest
import radio_stand_ins
from command_line import gr_otfs, message, receive
from frame_streams import tags_named
from gnuradio import blocks, gr, otfs, uhd
from gnuradio.otfs import radios

DATA = message(3000)


@pytest.fixture
def bench(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    return radio_stand_ins.install(monkeypatch)


@pytest.mark.parametrize(
    ("model", "profile", "more", "rate"),
    [
        ("B210", "mobile", [], 3.84e6),
        ("B210", "mimo", ["--gap", 300], 3.84e6),
        ("B210", "mobile", ["--offset", "1.5M"], 7.68e6),
        ("B210", "mobile", ["--sample-rate", "5M"], 5e6),
        ("X310", "mobile", [], 3.84e6),
        ("N210r4", "mobile", ["--gap", 300], 100e6 / 26),
    ],
)
def test_a_file_crosses_the_cable(bench, tmp_path, model, profile, more, rate):
    bench.model = model
    options = ["--radio", "usrp", "--frequency", "2.45G", "--profile", profile, "--device", "mine"]
    assert gr_otfs("tx", *options, *more, "in")[0] == 0
    assert not bench.in_burst
    assert bench.radios[-1].settings.items() >= {"gain": 0, "samp_rate": rate}.items()
    options += [] if "--gap" in more else more

    bench.play(np.pad(bench.sent(), ((0, 0), (5000, 20_000))))
    bench.closed = True
    status, errors = gr_otfs("rx", *options, "--gain", 12, "--record", "air.sigmf-meta", "out")
    assert status == 0, errors
    assert (tmp_path / "out").read_bytes() == DATA == receive(tmp_path / "air.sigmf-meta")[0]
    expected = {"gain": 12, "center_freq": 2.45e9, "bandwidth": rate}
    assert bench.radios[-1].settings.items() >= expected.items()
    assert all(radio.arguments["device_addr"].startswith("mine") for radio in bench.radios)
    assert bench.faults == []


def test_a_quiet_band_ends_with_its_level(bench):
    bench.play(np.zeros(100_000))
    bench.closed = True
    status, errors = gr_otfs("rx", "--radio", "usrp", "--frequency", 1e9, "out")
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
        ("tx --radio usrp --frequency 1G --format ci16 in", "does not apply"),
        ("tx --radio usrp --frequency 1G --sample-rate 1M in", "do not fit"),
        ("tx --radio soapy --frequency 1G in", "driver=lime"),
        ("tx --radio soapy --device driver=rtlsdr --frequency 1G in", "only receives"),
        ("tx --radio pluto --frequency 1G --gain 20 in", "from -89.75 to 0"),
        ("tx --radio pluto --frequency 915 in", "frequency in Hz"),
        ("tx --radio pluto --frequency 1G --profile mimo in", "one antenna"),
        ("rx --radio pluto --frequency 1G --gain 80 out", "from -10 to 73"),
    ],
)
def test_a_mistake_is_refused_before_any_radio_is_made(bench, arguments, cause):
    status, errors = gr_otfs(*arguments.split())
    assert (status, bench.radios) == (2, [])
    assert cause in errors


@pytest.mark.parametrize(
    ("getter", "cause"),
    [
        ("get_samp_rate", "master_clock_rate"),
        ("get_center_freq", "cannot tune"),
        ("get_gain", "refused a gain"),
        ("get_bandwidth", "has a filter"),
    ],
)
def test_a_usrp_that_takes_another_value_sends_nothing(bench, monkeypatch, getter, cause):
    monkeypatch.setattr(radio_stand_ins.UsrpSink, getter, lambda *_: 1e6, raising=False)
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


def test_a_usrp_that_goes_away_ends_tx_with_status_2(bench):
    bench.unplugged = True
    status, errors = gr_otfs("tx", "--radio", "usrp", "--frequency", "1G", "in")
    assert status == 2
    assert "stopped taking samples" in errors


@pytest.mark.parametrize("model", ["B210", "N210r4"])
def test_a_packet_carries_the_radios_time(bench, model):
    """The stand-in's clock reads 1000.5 s at its first sample."""
    bench.model, format = model, otfs.load_profile("mobile")
    settings, graph = radios.Settings("usrp", frequency_hz=1e9), gr.top_block()
    with radios.open_sink(settings, format) as radio:
        sender = otfs.transmitter(format, flush=False)
        graph.connect(blocks.vector_source_b(list(DATA[:400])), sender)
        radio.connect(graph, sender)
        graph.run()
    bench.play(np.pad(bench.sent(), ((0, 0), (50_000, 20_000))))
    bench.closed = True
    graph, receiver, packets = gr.top_block(), otfs.receiver(format), blocks.vector_sink_b()
    with radios.open_source(settings, format) as radio:
        radio.connect(graph, receiver)
        graph.connect(receiver, packets)
        graph.run()
    times_s = [sum(info["rx_time"]) for _, info in tags_named(packets, "frame_info")]
    # A frame's time is that of its first tap: the pulse's delay, less the taps kept ahead of it.
    first_s = 1000.5 + 50_000 / radio.tuning.sample_rate + (8 - 4) / format.symbol_rate
    frame_s = format.frame_length / format.symbol_rate
    assert times_s == pytest.approx([first_s, first_s + frame_s], abs=0.5e-6, rel=0)
