# SPDX-License-Identifier: GPL-3.0-or-later
"""The guard and the stand-ins catch what they are there to catch."""

import subprocess
import sys

import numpy as np
import pytest
import radio_stand_ins
from frame_streams import tag, wait_for
from gnuradio import blocks, gr, uhd

GUARDED = (
    "uhd.usrp_sink.__init__, uhd.usrp_source.__init__, uhd.find, iio.get_pluto_uri, "
    "iio.fmcomms2_sink_fc32.__init__, iio.fmcomms2_source_fc32.__init__, soapy.source.__init__, "
    "iio.device_sink.__init__, iio.device_source.__init__, iio.attr_source.__init__"
)


def test_the_real_radios_are_guarded_in_child_processes_too():
    """Nothing is called: were the guard broken, a call would probe the network."""
    assert uhd.usrp_sink.__init__.is_guard
    script = f"from gnuradio import iio, soapy, uhd; assert all(f.is_guard for f in ({GUARDED}))"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.fixture
def bench(monkeypatch):
    return radio_stand_ins.install(monkeypatch)


def test_calls_are_held_to_the_installed_bindings(bench):
    sink = uhd.usrp_sink("", uhd.stream_args(cpu_format="fc32", channels=[0]), "")
    sink.set_gain(chan=0, gain=10)
    assert sink.settings == {"gain": 10}
    for mistake in (
        lambda: sink.set_samp_rate("fast"),
        lambda: sink.set_center_freq(hertz=1e9),
        lambda: uhd.usrp_sink("", "fc32"),
    ):
        with pytest.raises(TypeError):
            mistake()
    with pytest.raises(AttributeError):
        sink.set_attenuation(0, 1.0)


def send(sink, samples, tags=()):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, tags=list(tags)), sink)
    graph.start()
    wait_for(graph)


def test_a_usrp_sends_only_bursts(bench):
    sink = uhd.usrp_sink("", uhd.stream_args(cpu_format="fc32", channels=[0]), "")
    sink.set_samp_rate(1e6)
    sink.set_center_freq(1e9, 0)
    send(sink, np.full(100, 1.5), [tag(10, "tx_sob"), tag(29, "tx_eob")])
    assert bench.sent().shape == (1, 20)
    assert bench.faults == ["a sample overflows the DAC", "samples lie outside a burst"]
