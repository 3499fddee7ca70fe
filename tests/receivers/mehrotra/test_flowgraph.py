# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes through transmitter, channel block and receiver, with a port for each antenna."""

import numpy as np
import pytest
from command_line import message, receive, transmit
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.csi import Csi

SMALL_4X4 = {"tx_antennas": 4, "doppler_bins": 16, "max_doppler_hz": 200}


@pytest.mark.parametrize(
    ("profile", "changes", "antennas", "receiver"),
    [
        ("mehrotra", {}, 1, "dabl"),
        ("mehrotra", {"window": "hamming"}, 2, "pabl"),
        ("mehrotra-2x2", {}, 2, "dabl"),
        ("mehrotra-2x2", {}, 2, "engine"),
        ("mehrotra-2x2", SMALL_4X4, 4, "dabl"),
    ],
)
def test_bytes_cross_a_fading_channel(profile, changes, antennas, receiver):
    format, data = otfs.load_profile(profile, **changes), message(450)
    graph, sink, estimates = gr.top_block(), blocks.vector_sink_b(), blocks.message_debug()
    tx = otfs.transmitter(format, gap=4000)
    channel = otfs.channel(
        format.sample_rate,
        profile="EVA",
        doppler_hz=150,
        rays=1,
        snr_db=28,
        carrier_offset_hz=21e3,
        clock_offset_ppm=20,
        tx_antennas=format.tx_antennas,
        rx_antennas=antennas,
        seed=1,
    )
    rx = otfs.receiver(format, receiver=receiver, rx_antennas=antennas)
    graph.connect(blocks.vector_source_b(list(data)), tx)
    for port in range(format.tx_antennas):
        graph.connect((tx, port), (channel, port))
    for port in range(antennas):
        graph.connect((channel, port), (rx, port))
    graph.connect(rx, sink)
    graph.msg_connect(rx, "csi", estimates, "store")
    graph.run()
    assert bytes(sink.data()) == data
    assert Csi.from_message(estimates.get_message(0)).taps.shape[:2] == (
        antennas,
        format.tx_antennas,
    )


def test_the_command_line_interleaves_two_antennas(tmp_path):
    data, options = message(500), ("--profile", "mehrotra-2x2")
    path = transmit(data, tmp_path / "frames.cf32", *options)
    mixing = np.array([[0.6, 0.8j], [0.7, -0.3]])
    (np.fromfile(path, np.complex64).reshape(-1, 2) @ mixing).astype(np.complex64).tofile(path)
    assert receive(path, *options, "--receiver", "dabl")[0] == data
