# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
import pytest
from frame_streams import random_complex, run_chain, tag, tags_named
from gnuradio import blocks, gr, otfs, pdu
from gnuradio.otfs import _core
from gnuradio.otfs.sim.run import modulate_otfs
from scipy.signal import welch

MOBILE = otfs.load_profile("mobile")
TAIL = 32


def small_format(**changes):
    return otfs.frame_format(**{"delay_bins": 16, "doppler_bins": 4, **changes})


def shape(format, bodies, chunk=1 << 20, mcs="16qam-3/4", **options):
    frames, antennas, length = bodies.shape
    tags = [tag(k * length, "frame_len", length) for k in range(frames)]
    tags += [tag(k * length, "frame_info", {"mcs": mcs}) for k in range(frames)]
    shaper = otfs.burst_shaper(format, **options)
    return run_chain([shaper], np.hstack(bodies), tags, antennas, chunk)


def offsets(sink, key):
    return [offset for offset, _ in tags_named(sink, key)]


@pytest.mark.parametrize("chunk", [7, 1 << 20])
def test_frames_with_no_gap_make_one_burst(chunk):
    format = small_format(tx_antennas=2)
    bodies = random_complex(1, 5, 2, format.body_length)
    samples, sinks = shape(format, bodies, chunk, flush=False)
    assert samples.shape == (2, 5 * 2 * format.frame_length + TAIL)
    np.testing.assert_array_equal(samples, _core.shape_frames(format, bodies, "16qam-3/4"))
    for sink in sinks:
        assert offsets(sink, "tx_sob") == [0]
        assert offsets(sink, "tx_eob") == [samples.shape[1] - 1]


def test_a_gap_makes_each_frame_a_burst():
    format = small_format()
    samples, (sink,) = shape(format, random_complex(2, 3, 1, format.body_length), gap=100)
    period = 2 * format.frame_length + TAIL + 100
    assert offsets(sink, "tx_sob") == [0, period, 2 * period]
    assert offsets(sink, "tx_eob") == [period - 1, 2 * period - 1, 3 * period - 1]
    assert not samples.reshape(3, period)[:, -100:].any()


def test_a_lone_frame_goes_out_while_the_graph_runs():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "frame_len")
    graph.connect(source, otfs.burst_shaper(MOBILE), sink)
    graph.start()
    body = pmt.to_pmt(random_complex(3, MOBILE.body_length))
    source.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.make_dict(), body))
    deadline = time.monotonic() + 60
    while not offsets(sink, "tx_eob") and time.monotonic() < deadline:
        time.sleep(0.01)
    ends = offsets(sink, "tx_eob")
    graph.stop()
    graph.wait()
    assert ends == [len(sink.data()) - 1]
    assert np.flatnonzero(sink.data())[-1] >= 2 * MOBILE.frame_length + TAIL - 2


@pytest.mark.parametrize("roll_off", [0.1, 0.25, 0.6])
@pytest.mark.parametrize("gap", [0, 500])
def test_out_of_band_power_is_35_db_down(roll_off, gap):
    format = small_format(delay_bins=64, roll_off=roll_off)
    bodies = random_complex(4, 40, 1, format.body_length)
    samples = _core.shape_frames(format, bodies, "qpsk-1/2", gap)[0]
    cycles, density = welch(samples, 2, nperseg=1024, return_onesided=False, detrend=False)
    assert density[abs(cycles) > (1 + roll_off) / 2].sum() < 10**-3.5 * density.sum()


def test_the_level_is_as_asked_and_never_reaches_full_scale():
    bodies = random_complex(5, 4, 1, MOBILE.body_length)
    samples = _core.shape_frames(MOBILE, bodies, "qpsk-1/2", level_db=-20)
    assert 10 * np.log10(np.mean(abs(samples) ** 2)) == pytest.approx(-20, abs=0.2)
    bodies[:, 0, 100] = [1e30, np.nan, np.inf, -50j]
    assert abs(_core.shape_frames(MOBILE, bodies, "qpsk-1/2").view(np.float32)).max() < 1


def test_data_on_top_of_a_strong_pilot_is_not_limited():
    pilot = {"type": "embedded", "guard_rows": 8, "guard_columns": 2}
    format = otfs.load_profile(delay_bins=24, guard="slot_prefix", window="hamming", pilot=pilot)
    symbols = random_complex(7, 20, format.data_symbols)
    bodies = np.array([modulate_otfs(format, frame / frame.std()) for frame in symbols])
    assert abs(_core.shape_frames(format, bodies, "qpsk-1/2").view(np.float32)).max() < 0.98


def test_a_frame_with_an_unknown_mcs_is_dropped():
    format = small_format()
    samples, _ = shape(format, random_complex(6, 1, 1, format.body_length), mcs="8psk")
    assert samples.size == 0


@pytest.mark.parametrize(("name", "value"), [("gap", -1), ("level_db", 0), ("level_db", np.nan)])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        otfs.burst_shaper(MOBILE, **{name: value})
