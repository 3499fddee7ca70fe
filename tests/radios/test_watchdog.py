# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio blocks of a user's flowgraph report a lost radio, and nothing else."""

import subprocess
import sys

import pytest
from command_line import PATIENCE_S
from emulators import sandbox

FLOWGRAPH = """
import gc, sys, time
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.radios.stream import STALL_S
radio, device, direction, ending = sys.argv[1:]
format, graph = otfs.load_profile("pluto"), gr.top_block()
limit = blocks.head(gr.sizeof_gr_complex, 200_000 if ending == "head" else 1 << 60)
if direction == "tx":
    block = otfs.radio_sink(format, radio, device, 915e6)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), limit, block)
else:
    block = otfs.radio_source(format, radio, device, 915e6)
    graph.connect(block, limit, blocks.null_sink(gr.sizeof_gr_complex))
graph.start()
while ending != "head" and not (block.error if ending == "loss" else block.stream.samples):
    time.sleep(0.02)
if ending == "exit":
    sys.exit()
if ending == "drop":
    del graph, block
    gc.collect()
    sys.exit()
if ending != "head":
    graph.stop()
graph.wait()
if ending == "stop":
    time.sleep(STALL_S + block.stream.latency_s + 0.5)
assert bool(block.error) == (ending == "loss"), block.error
"""


# The offset needs a block that is written in Python.
UNNAMED = """
import gc, sys
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.radios import Settings, pluto
radio, device, direction, ending = sys.argv[1:]
format, graph, size = otfs.load_profile("pluto"), gr.top_block(), gr.sizeof_gr_complex
limit, options = blocks.head(size, 200_000), {"sample_rate": 4e6, "offset_hz": 100e3}
if direction == "rx":
    chain = [otfs.radio_source(format, radio, device, 915e6, **options), limit]
    chain.append(blocks.null_sink(size))
else:
    settings = Settings(radio, device, 915e6, **options)
    chain = blocks.null_source(size), limit, *pluto.sink(settings, format)
graph.connect(*chain)
del chain
gc.collect()
graph.run()
assert limit.nitems_written(0) == 200_000
"""


def log_of(folder, radio, direction, ending, faults=(), flowgraph=FLOWGRAPH):
    if reason := sandbox.why_unavailable(radio):
        pytest.skip(reason)
    device = {"pluto": sandbox.PLUTO, "soapy": sandbox.SOAPY}[radio]
    script = sys.executable, "-c", flowgraph, radio, device, direction, ending
    command = sandbox.command(folder, *script, faults=faults)
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("radio", ["pluto", "soapy"])
@pytest.mark.parametrize("direction", ["tx", "rx"])
class TestEachRadio:
    def test_a_loss_is_logged_once(self, tmp_path, radio, direction):
        log = log_of(tmp_path, radio, direction, "loss", ["--vanish-after", 70_000])
        assert log.count("check its cable and its power") == 1

    def test_a_finite_flowgraph_ends_with_no_alarm(self, tmp_path, radio, direction):
        assert "check its cable" not in log_of(tmp_path, radio, direction, "head")


@pytest.mark.parametrize("ending", ["stop", "exit", "drop"])
def test_the_user_may_stop_or_just_leave(tmp_path, ending):
    assert "check its cable" not in log_of(tmp_path, "soapy", "rx", ending)


@pytest.mark.parametrize("direction", ["tx", "rx"])
def test_a_radio_needs_no_name_in_the_program(tmp_path, direction):
    assert "check its cable" not in log_of(tmp_path, "pluto", direction, "", flowgraph=UNNAMED)
