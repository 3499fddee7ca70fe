# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual radio, between two processes and into GNU Radio's own source."""

import json
import select
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import zmq
from command_line import PATIENCE_S, ROOT, child, gr_otfs, message, wait_until
from frame_streams import random_complex, wait_for
from gnuradio import blocks, gr, otfs, zeromq
from gnuradio.otfs import link, radios
from gnuradio.otfs.io.datatypes import Datatype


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


def hear_messages(address, messages, antennas, **options):
    """What a source gives for these messages, as [antenna, sample]."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(antennas)]
    settings, expected = radios.Settings(address, **options), len(b"".join(messages))
    with (
        zmq.Context() as context,
        context.socket(zmq.PUSH) as socket,
        radios.open_source(settings, otfs.load_profile("mobile"), antennas) as radio,
    ):
        socket.bind(address)
        for port, sink in enumerate(sinks):
            graph.connect(*((block, port) for block in radio.blocks), sink)
        graph.start()
        for part in messages:
            socket.send(part)
        wait_until(lambda: radio.samples == expected // antennas // settings.datatype.size)
        assert radio.end()
        wait_for(graph)
    return np.array([sink.data() for sink in sinks])


@pytest.mark.parametrize(("name", "antennas"), [("cf32", 1), ("cf32", 3), ("ci16", 2), ("cu8", 1)])
def test_a_message_may_end_anywhere(address, name, antennas):
    datatype = Datatype.parse(name)
    stored = datatype.encode(0.2 * random_complex(1, 2000, antennas))
    cuts = np.sort([0, 0, 1, 2, *np.random.default_rng(2).integers(len(stored), size=40)])
    messages = [part.tobytes() for part in np.split(stored, cuts)]
    heard = hear_messages(address, messages, antennas, datatype=datatype)
    np.testing.assert_array_equal(heard.T.ravel(), datatype.decode(stored))


def test_another_format_rate_and_offset_cross(address, tmp_path):
    options = ["--format", "cu8", "--sample-rate", "6M", "--offset", "1M", "--profile", "mimo"]
    (tmp_path / "in").write_bytes(data := message(3000))
    output = tmp_path / "out"
    with child("rx", *options, address, output):
        assert gr_otfs("tx", *options, tmp_path / "in", address)[0] == 0
        wait_until(lambda: output.exists() and output.read_bytes() == data)


def test_rx_names_the_format_that_a_socket_really_carries(address, tmp_path):
    (tmp_path / "in").write_bytes(message(3000))
    with child("rx", address, tmp_path / "out") as receiver:
        assert gr_otfs("tx", "--format", "ci16", tmp_path / "in", address)[0] == 0
        receiver.send_signal(signal.SIGINT)
        assert b"--format ci16" in receiver.communicate(timeout=PATIENCE_S)[1]


def test_a_sink_that_does_not_wait_keeps_time_alone(address):
    settings = radios.Settings(address, wait_for_peer=False)
    assert link.send(message(3000), settings).packets == 14


def test_a_pause_between_pipes_holds_no_frame_back(tmp_path):
    with child("tx", "-", "-") as sender, child("rx", "-", "-", stdin=sender.stdout) as receiver:
        for text in (b"hello\n", b"again\n"):
            sender.stdin.write(text)
            sender.stdin.flush()
            assert select.select([receiver.stdout], [], [], PATIENCE_S)[0]
            assert receiver.stdout.read1() == text


def test_the_earlier_functions_still_make_a_link(address):
    from gnuradio.otfs.io.resample import Converter
    from gnuradio.otfs.radios.zeromq import paced_sink

    format, data = otfs.load_profile("pluto"), message(1000)
    hearing, sending, sink = gr.top_block(), gr.top_block(), blocks.vector_sink_b()
    hearing.connect(radios.source(radios.Settings(address), format, 1), otfs.receiver(format), sink)
    hearing.start()
    with paced_sink(address, format, Datatype.parse("cf32"), Converter()) as block:
        sending.connect(blocks.vector_source_b(list(data)), otfs.transmitter(format), block)
        sending.run()
    wait_until(lambda: bytes(sink.data()) == data)
    hearing.stop()
    wait_for(hearing)
