# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual radio, between two processes and into GNU Radio's own source."""

import json
import signal
import subprocess
import sys
import threading
import time

import numpy as np
from command_line import PATIENCE_S, ROOT, child, gr_otfs, message, wait_until
from frame_streams import wait_for
from gnuradio import blocks, gr, otfs, zeromq


def test_two_processes_lose_nothing():
    script = [sys.executable, ROOT / "tools" / "virtual-link", "--seconds", "0.25", "--probes", "3"]
    done = subprocess.run(script, capture_output=True, timeout=3 * PATIENCE_S)
    assert done.returncode == 0, done.stderr.decode()
    figures = json.loads(done.stdout)
    assert figures["packets_sent"] == figures["packets_received"] > 150
    assert figures["intact"]


def test_a_typed_line_goes_at_once_and_ctrl_c_ends_both(address, tmp_path):
    output = tmp_path / "out"
    with child("rx", "--radio", address, output) as receiver, child("tx", "-", address) as sender:
        for text in (b"hello\n", b"again\n"):
            sender.stdin.write(text)
            sender.stdin.flush()
            wait_until(lambda text=text: output.exists() and output.read_bytes().endswith(text))
        for process in (sender, receiver):
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE_S) == 0
        assert b"received 2 packets" in receiver.stderr.read()


def test_gnu_radios_source_hears_it_no_faster_than_the_air(address, tmp_path):
    format, data = otfs.load_profile("pluto"), message(20_000)
    (tmp_path / "in").write_bytes(data)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(zeromq.pull_source(8, 1, address), otfs.receiver(format), sink)
    graph.start()
    began = time.monotonic()
    assert gr_otfs("tx", "--profile", "pluto", tmp_path / "in", address)[0] == 0
    frames = np.ceil(len(data) / otfs.packet_encoder(format).payload_bytes())
    assert time.monotonic() - began > frames * format.frame_length / format.symbol_rate
    wait_until(lambda: bytes(sink.data()) == data)
    graph.stop()
    wait_for(graph)


def test_tx_with_no_listener_still_stops(address):
    results = []
    arguments = ("tx", "--duration", 0.2, "/dev/zero", address)
    thread = threading.Thread(target=lambda: results.append(gr_otfs(*arguments)), daemon=True)
    thread.start()
    thread.join(PATIENCE_S)
    assert results[0][0] == 0


def test_a_bad_address_is_refused(tmp_path):
    status, errors = gr_otfs("tx", "/dev/null", f"ipc://{tmp_path}/missing/air")
    assert status == 2
    assert "try one like" in errors
