# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pmt
import pytest
from command_line import wait_until
from frame_streams import connect_chain, random_complex, run_chain, tags_named, wait_for
from gnuradio import blocks, gr, otfs, pdu
from gnuradio.otfs import _core
from hypothesis import given, settings
from hypothesis import strategies as st
from sync_signals import MOBILE, fit_taps, propagate, transmit

EVA = {"profile": "EVA", "doppler_hz": 1852}


def values(frames, key):
    return np.array([info[key] for _, info in frames])


def delay(samples, by):
    padded = np.pad(samples, ((0, 0), (0, 2000)))
    turn = np.exp(-2j * np.pi * np.fft.fftfreq(padded.shape[1]) * by)
    return np.fft.ifft(np.fft.fft(padded) * turn)


def rotate(samples, hz, phase_rad=0):
    time = np.arange(samples.shape[1]) / MOBILE.sample_rate
    return samples * np.exp(1j * (2 * np.pi * hz * time + phase_rad))


@pytest.mark.parametrize(("late", "hz"), [(0, 0), (700.37, 125e3), (33.9, -125e3)])
def test_frame_info_describes_what_was_removed(late, hz):
    sent = transmit(MOBILE, 4, "16qam-2/3")
    frames = _core.synchronize(MOBILE, 0.01 * rotate(delay(sent.samples, late), hz, 1))
    assert list(values(frames, "mcs")) == ["16qam-2/3"] * 4
    assert list(values(frames, "frame_index")) == [0, 1, 2, 3]
    assert list(values(frames, "contiguous")) == [False, True, True, True]
    np.testing.assert_allclose(values(frames, "carrier_offset_hz"), hz, atol=15)
    np.testing.assert_allclose(values(frames, "level_db"), -40, atol=0.3)
    # Symbol 0 peaks 8 symbols into the burst, and y[0] comes 4 symbols ahead of it.
    starts = late + 8 + sent.period * np.arange(4)
    np.testing.assert_allclose(values(frames, "time_s") * MOBILE.sample_rate, starts, atol=0.03)
    for (symbols, info), frame in zip(frames, sent.sent, strict=True):
        assert np.mean(abs(symbols) ** 2) == pytest.approx(1, abs=1e-4)
        time = np.arange(MOBILE.received_length) / MOBILE.symbol_rate
        left_rad = 2 * np.pi * (hz * (info["time_s"] + time) - info["carrier_offset_hz"] * time)
        path = np.exp(1j * (left_rad + 1 - info["carrier_phase_rad"]) - info["level_db"] / 8.686)
        error = (symbols[0] / (0.01 * path))[4 : 4 + MOBILE.frame_length] - frame[0]
        assert np.mean(abs(error) ** 2) < 10**-3.5


@pytest.mark.parametrize("name", otfs.list_profiles())
def test_every_profile_at_its_limits(name):
    format = otfs.load_profile(name)
    offset_hz = -format.max_carrier_offset_hz
    samples = propagate(
        format,
        transmit(format, 20).samples,
        paths=[(0, format.max_doppler_hz, 0.7), (format.max_delay_s, -format.max_doppler_hz, 0.7)],
        carrier_offset_hz=offset_hz,
        clock_offset_ppm=50,
        snr_db=5,
        rx_antennas=format.tx_antennas,
    )
    frames = _core.synchronize(format, samples)
    assert list(values(frames, "mcs")) == ["qpsk-1/2"] * 20
    assert values(frames, "contiguous")[1:].all()
    errors_hz = values(frames, "carrier_offset_hz")[8:] - offset_hz
    assert abs(errors_hz).max() < 0.5 * format.max_doppler_hz


@settings(max_examples=40)
@given(
    guard=st.sampled_from(["slot_prefix", "frame_prefix", "zero_padding"]),
    delay_bins=st.integers(20, 120),
    doppler_bins=st.integers(4, 12),
    spread=st.integers(0, 20),
    preamble_length=st.sampled_from([128, 192, 256, 640]),
    sps=st.integers(2, 5),
    roll_off=st.sampled_from([0.1, 0.25, 0.5, 1]),
    offset=st.floats(-1 / 3, 1 / 3),
    antennas=st.integers(1, 4),
    gap=st.sampled_from([0, 1, 777]),
)
def test_any_format_is_found(spread, sps, offset, antennas, gap, **layout):
    format = otfs.frame_format(
        symbol_rate=1e6,
        samples_per_symbol=sps,
        guard_length=spread,
        max_delay_s=spread * 1e-6,
        max_carrier_offset_hz=min(abs(offset), 0.25) * 1e6,
        tx_antennas=antennas,
        **layout,
    )
    sent = transmit(format, 4, "64qam-5/6", gap)
    channel = {"carrier_offset_hz": offset * 1e6, "snr_db": 20, "rx_antennas": antennas}
    frames = _core.synchronize(format, propagate(format, sent.samples, **channel))
    assert list(values(frames, "mcs")) == ["64qam-5/6"] * 4
    np.testing.assert_allclose(values(frames, "carrier_offset_hz"), offset * 1e6, atol=1000)
    periods = np.diff(values(frames, "time_s")) * format.sample_rate
    np.testing.assert_allclose(periods, sent.period, atol=0.3 * sps)


@pytest.mark.parametrize(("snr_db", "channel"), [(-6, {}), (0, EVA)])
def test_frames_back_to_back_are_held_far_below_the_decoders_limit(snr_db, channel):
    channel = {"snr_db": snr_db, "carrier_offset_hz": 9e4, "clock_offset_ppm": -50, **channel}
    frames = _core.synchronize(MOBILE, propagate(MOBILE, transmit(MOBILE, 300).samples, **channel))
    assert 298 <= len(frames) <= 300
    assert sum(values(frames, "mcs") != "qpsk-1/2") <= 1
    assert np.std(np.diff(values(frames, "time_s"))) * MOBILE.symbol_rate < 0.5


def test_lone_frames_are_found_with_no_history():
    sent = transmit(MOBILE, 200, gap=2000)
    samples = propagate(MOBILE, sent.samples, snr_db=7, carrier_offset_hz=-1e5, **EVA)
    right = 0
    for first in range(0, 200 * sent.period, sent.period):
        frames = _core.synchronize(MOBILE, samples[:, first : first + sent.period])
        close = abs(values(frames, "carrier_offset_hz") + 1e5) < 2500
        right += len(frames) == 1 and close[0] and frames[0][1]["mcs"] == "qpsk-1/2"
    assert right >= 199


@pytest.mark.parametrize("gap", [0, 1500])
def test_a_frame_whose_preamble_fades_out_is_kept(gap):
    sent = transmit(MOBILE, 8, "16qam-1/2", gap)
    sent.samples[:, 6 * sent.period + 16 :][:, :512] = 0
    frames = _core.synchronize(MOBILE, propagate(MOBILE, sent.samples, snr_db=5))
    assert list(values(frames, "mcs")) == ["16qam-1/2"] * 8


def test_the_mcs_may_change_with_every_frame():
    names = [_core.mcs(index * 7 % 24).name for index in range(48)]
    samples = np.hstack([transmit(MOBILE, 1, name).samples for name in names])
    frames = _core.synchronize(MOBILE, propagate(MOBILE, samples, snr_db=-1))
    assert list(values(frames, "mcs")) == names


@pytest.mark.parametrize(
    ("gains", "leftover_db"), [((0.1, 1), -27), ((1, 0.1), -27), ((1, 1), -25)]
)
def test_the_window_holds_both_ends_of_the_delay_spread(gains, leftover_db):
    sent = transmit(MOBILE, 6)
    paths = [(0, 0, gains[0]), (3.4e-6, 0, gains[1])]
    frames = _core.synchronize(MOBILE, propagate(MOBILE, sent.samples, paths=paths, snr_db=40))
    for (symbols, info), frame in zip(frames, sent.sent, strict=True):
        assert fit_taps(MOBILE, symbols, frame, info["carrier_offset_hz"])[1] < leftover_db


def test_the_clocks_drift_is_taken_out_of_a_long_frame():
    format = otfs.frame_format(**{**MOBILE.as_dict(), **long_pattern()})
    sent = transmit(format, 1)
    ((symbols, _),) = _core.synchronize(
        format, propagate(format, sent.samples, clock_offset_ppm=50)
    )
    assert fit_taps(format, symbols, sent.sent[0])[1] < -22  # left in, 1.2 symbols of it give -5 dB


def long_pattern():
    amplitude = np.ones((160, 144))
    amplitude[:, :24] = 0
    known = random_complex(1, 160, 144) * (1 - amplitude)
    return {"doppler_bins": 160, "known": known, "data_amplitude": amplitude, "precoder": None}


@pytest.mark.parametrize("chunk", [53, 1 << 20])
def test_the_block_gives_the_same_however_its_input_is_cut(chunk):
    sent = [transmit(MOBILE, 4).samples, transmit(MOBILE, 3, gap=900).samples]
    samples = propagate(MOBILE, np.hstack(sent), snr_db=8, rx_antennas=2, **EVA)
    samples = (samples + 0.3 + rotate(np.ones((1, samples.shape[1])), 3e5)).astype(np.complex64)
    frames = _core.synchronize(MOBILE, samples)
    block = otfs.synchronizer(MOBILE, rx_antennas=2)
    symbols, sinks = run_chain([block], samples, outputs=2, chunk=chunk)
    assert block.frames() == len(frames) == 7
    np.testing.assert_array_equal(symbols, np.hstack([rows for rows, _ in frames]))
    for sink in sinks:
        expected = [(k * MOBILE.received_length, info) for k, (_, info) in enumerate(frames)]
        assert tags_named(sink, "frame_info") == expected


def test_the_block_restarts():
    block = otfs.synchronizer(MOBILE)
    graph, (source,), (sink,) = connect_chain([block], transmit(MOBILE, 3).samples)
    for _ in range(2):
        source.rewind()
        graph.start()
        wait_for(graph)
    first, second = np.reshape(sink.data(), (2, 3 * MOBILE.received_length))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("name", ["mobile", "ito", "leo"])
def test_a_flushed_frame_comes_out_with_no_further_input(name):
    format, graph = otfs.load_profile(name), gr.top_block()
    sender, block = otfs.transmitter(format), otfs.synchronizer(format)
    graph.connect(sender, block, blocks.null_sink(gr.sizeof_gr_complex))
    source = pdu.pdu_set(pmt.intern("unused"), pmt.PMT_T)
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.start()
    try:
        for count in range(1, 6):
            packet = pmt.cons(pmt.make_dict(), pmt.init_u8vector(3, [1, 2, 3]))
            source.to_basic_block()._post(pmt.intern("pdus"), packet)
            wait_until(lambda count=count: block.frames() == count)
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("antennas", [0, 5])
def test_a_bad_antenna_count_is_refused(antennas):
    with pytest.raises(ValueError, match="rx_antennas"):
        otfs.synchronizer(MOBILE, rx_antennas=antennas)
    with pytest.raises(ValueError, match="rx_antennas"):
        _core.synchronize(MOBILE, np.zeros((antennas, 10)))


def test_the_log_follows_the_states_and_is_silent_by_default(capfd):
    sent = transmit(MOBILE, 6)
    sent.samples[:, 3 * sent.period + 16 :][:, :512] = 0
    samples = propagate(MOBILE, np.pad(sent.samples, ((0, 0), (0, 60_000))), snr_db=10)
    run_chain([otfs.synchronizer(MOBILE)], samples)
    assert "LLR" not in "".join(capfd.readouterr())
    level = gr.logging().default_level()
    gr.logging().set_default_level(gr.log_levels.trace)
    try:
        run_chain([otfs.synchronizer(MOBILE)], samples)
    finally:
        gr.logging().set_default_level(level)
    log = "".join(capfd.readouterr())
    states = ["locked", "confirming", "locked", "coasting", "searching"]
    assert re.findall(r"-> (\w+):", log) == states
    assert log.count("where a frame was expected") + log.count("no frame where one") == 4
    assert ", rejected: two chirps, but no preamble" in log
