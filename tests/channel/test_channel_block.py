# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pytest
from frame_streams import connect_chain, random_complex, run_chain, tag, wait_for
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import _core

SETTINGS = {"profile": "EVA", "doppler_hz": 1852, "snr_db": 10, "carrier_offset_hz": 4e4, "seed": 3}


@pytest.mark.parametrize(("chunk", "ppm", "tx", "rx"), [(7, -900, 1, 1), (1 << 20, 900, 2, 3)])
def test_the_block_gives_the_whole_response_and_no_tags(chunk, ppm, tx, rx):
    settings = SETTINGS | {"clock_offset_ppm": ppm, "tx_antennas": tx, "rx_antennas": rx}
    sent = random_complex(0, tx, 12_000)
    graph = gr.top_block()
    channel = otfs.channel(3.84e6, **settings)
    sinks = [blocks.vector_sink_c() for _ in range(rx)]
    for port, row in enumerate(sent):
        graph.connect(blocks.vector_source_c(row, tags=[tag(5, "tx_sob")]), (channel, port))
    for port, sink in enumerate(sinks):
        graph.connect((channel, port), sink)
    graph.start(chunk)
    wait_for(graph)
    expected = _core.channel_model(3.84e6, **settings).process(sent, flush=True)
    np.testing.assert_array_equal([sink.data() for sink in sinks], expected)
    assert not sinks[0].tags()


def test_a_restart_repeats_the_run():
    channel = otfs.channel(3.84e6, **SETTINGS)
    graph, (source,), (sink,) = connect_chain([channel], random_complex(1, 1, 3000))
    for _ in range(2):
        source.rewind()
        graph.start()
        wait_for(graph)
    first, second = np.reshape(sink.data(), (2, -1))
    np.testing.assert_array_equal(first, second)


def test_setters_act_as_the_arguments_do_and_a_bad_value_changes_nothing():
    settings = {
        "profile": "TDL-C",
        "delay_spread_s": 1e-6,
        "doppler_hz": 500,
        "snr_db": 3,
        "carrier_offset_hz": 100,
        "carrier_drift_hz_per_s": 1e5,
        "clock_offset_ppm": 20,
    }
    channel = otfs.channel(3.84e6, paths=[(0, 0, 2)])
    for name, value in settings.items():
        getattr(channel, f"set_{name}")(value)
    with pytest.raises(ValueError, match="doppler_hz"):
        channel.set_doppler_hz(-1)
    sent = random_complex(2, 1, 3000)
    expected = _core.channel_model(3.84e6, **settings).process(sent, flush=True)
    np.testing.assert_array_equal(run_chain([channel], sent)[0], expected)


def test_a_running_channel_changes_frequency_with_no_jump_in_phase():
    channel = otfs.channel(1e5, paths=[(0, 100, 1)], carrier_offset_hz=200)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c([1] * 64, repeat=True)
    graph.connect(source, blocks.throttle(gr.sizeof_gr_complex, 3e5), channel, sink)

    def run_on():
        wanted, deadline = channel.nitems_written(0) + 30_000, time.monotonic() + 60
        while channel.nitems_written(0) < wanted and time.monotonic() < deadline:
            time.sleep(0.01)

    graph.start()
    run_on()
    channel.set_carrier_offset_hz(500)
    channel.set_paths([(0, 400, 1)])
    run_on()
    graph.stop()
    wait_for(graph)
    received = np.array(sink.data())
    frequency_hz = np.angle(received[1:] / received[:-1]) * 1e5 / (2 * np.pi)
    np.testing.assert_allclose(frequency_hz[[0, -1]], [300, 900], atol=2)
    assert frequency_hz.min() > 298 and frequency_hz.max() < 902
