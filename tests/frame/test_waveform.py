# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter in plain NumPy, written from docs/waveform.md, must send what ours does."""

import numpy as np
import pytest
from frame_streams import random_complex, run_chain, tag, wait_for
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import _core
from reference_encoder import gold_bits


def gold(seed, count):
    signs = 1 - 2.0 * np.array(gold_bits(seed, 2 * count))
    return (signs[::2] + 1j * signs[1::2]) / np.sqrt(2)


def preamble(length, index, antenna):
    chirp_length = 3 * length // 8
    symbols = gold(0x505245 + antenna, length)
    walsh = [(-1) ** (index & n).bit_count() for n in range(length // 4)]
    symbols[chirp_length:-chirp_length] *= walsh
    if antenna < 2:
        n = np.arange(chirp_length)
        chirp = np.exp((-1) ** antenna * 1j * np.pi * (n - chirp_length / 2) ** 2 / chirp_length)
        symbols[:chirp_length], symbols[-chirp_length:] = chirp, chirp.conj()
    return symbols


def pulse(roll_off, samples_per_symbol):
    half = max(6, int(np.ceil(2 / roll_off))) * samples_per_symbol
    t = np.arange(-half, half + 1) / samples_per_symbol + 1e-8  # off the points that are 0 / 0
    b = roll_off
    top = np.sin(np.pi * t * (1 - b)) + 4 * b * t * np.cos(np.pi * t * (1 + b))
    return top / (np.pi * t * (1 - (4 * b * t) ** 2))


def shape(symbols, roll_off, samples_per_symbol):
    impulses = np.zeros(len(symbols) * samples_per_symbol, complex)
    impulses[::samples_per_symbol] = symbols
    return 10 ** (-14 / 20) * np.convolve(impulses, pulse(roll_off, samples_per_symbol))


def mobile_frame(data, index):
    known = gold(0x4F5446, 16 * 24).reshape(16, 24)
    slots = np.hstack([known, np.fft.ifft(data.reshape(16, 120), axis=0, norm="ortho")])
    return np.concatenate([preamble(256, index, 0), slots.ravel(), known[0]])


def test_mobile_from_bytes_to_samples():
    format, graph = otfs.load_profile("mobile"), gr.top_block()
    source = blocks.vector_source_b(list(range(256)) * 4)
    symbols, samples = blocks.vector_sink_c(), blocks.vector_sink_c()
    graph.connect(source, otfs.packet_encoder(format, "16qam-3/4"), symbols)
    graph.connect(source, otfs.transmitter(format, "16qam-3/4", flush=False), samples)
    graph.start()
    wait_for(graph)
    frames = [mobile_frame(data, 6 * 2 + 3) for data in np.reshape(symbols.data(), (2, 1920))]
    np.testing.assert_allclose(samples.data(), shape(np.hstack(frames), 0.25, 2), atol=1e-5)


@pytest.mark.parametrize(
    ("guard", "length", "roll_off", "sps"),
    [("slot_prefix", 128, 0.1, 3), ("frame_prefix", 192, 0.5, 2), ("zero_padding", 512, 1, 4)],
)
def test_other_guards_pulses_and_antennas(guard, length, roll_off, sps):
    format = otfs.frame_format(
        delay_bins=8,
        doppler_bins=4,
        blocks=2,
        tx_antennas=4,
        guard=guard,
        guard_length=3,
        preamble_length=length,
        roll_off=roll_off,
        samples_per_symbol=sps,
    )
    grids = random_complex(1, 4, 2, 4, 8)
    tags = [tag(0, "frame_len", format.cells), tag(0, "frame_info", {"mcs": "64qam-uncoded"})]
    chain = [otfs.modulator(format), otfs.burst_shaper(format, flush=False)]
    samples, _ = run_chain(chain, grids.reshape(4, -1), tags, outputs=4)
    for antenna, slots in enumerate(np.fft.ifft(grids, axis=2, norm="ortho")):
        runs = slots.reshape(2, -1) if guard == "frame_prefix" else slots.reshape(-1, 8)
        zeros = np.zeros((len(runs), 3))
        body = np.hstack([runs, zeros] if guard == "zero_padding" else [runs[:, -3:], runs])
        frame = np.concatenate([preamble(length, 23, antenna), body.ravel()])
        np.testing.assert_allclose(samples[antenna], shape(frame, roll_off, sps), atol=1e-5)


def test_preambles_are_white_and_differ_by_antenna():
    format = otfs.frame_format(delay_bins=8, doppler_bins=4, tx_antennas=4)
    for index in range(_core.mcs.count):
        heads = [_core.preamble(format, _core.mcs(index).name, antenna) for antenna in range(4)]
        np.testing.assert_allclose(np.abs(heads), 1, atol=1e-6)
        delayed = np.array([np.pad(head, (lag, 14 - lag)) for head in heads for lag in range(15)])
        assert abs(delayed @ delayed.conj().T / 256 - np.eye(60)).max() < 0.2
