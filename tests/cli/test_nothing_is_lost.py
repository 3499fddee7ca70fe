# SPDX-License-Identifier: GPL-3.0-or-later
"""Failed runs, closed terminals, Ctrl-C and odd locales cost the user nothing."""

import os
import signal

import pytest
from command_line import PATIENCE_S, child, gr_otfs, message, transmit
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.io import files
from gnuradio.otfs.link.flowgraph import run_graph

DATA = message(2000)


def test_an_rx_that_finds_nothing_leaves_the_older_file(tmp_path):
    recording = transmit(DATA, tmp_path / "air.sigmf")
    before = recording.read_bytes()
    (tmp_path / "silence").write_bytes(bytes(80_000))
    assert gr_otfs("rx", tmp_path / "silence", recording)[0] == 1
    assert recording.read_bytes() == before


def test_a_live_output_is_replaced_only_by_a_packet(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"older")
    with files.packet_writer(str(path), in_place=True):
        pass
    with files.packet_writer(str(path), in_place=True) as write:
        assert path.read_bytes() == b"older"
        write(b"ab")
        write(b"c")
        assert path.read_bytes() == b"abc"


def test_a_closing_terminal_keeps_a_pipes_packets(tmp_path):
    samples = transmit(DATA, tmp_path / "a.cf32").read_bytes()
    ours, terminal = os.openpty()

    def as_in_a_shell():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    with child("rx", "-", tmp_path / "out", stderr=terminal, preexec_fn=as_in_a_shell) as process:
        process.stdin.write(samples + bytes(1 << 22))  # far more than a pipe holds
        process.stdin.flush()
        os.close(ours)
        os.close(terminal)
        for _ in range(2):  # from the terminal, and from its shell
            process.send_signal(signal.SIGHUP)
        assert process.wait(PATIENCE_S) == 0
    assert (tmp_path / "out").read_bytes() == DATA


@pytest.mark.parametrize("reaction", ["pass", "raise ImportError('interrupted')"])
def test_ctrl_c_inside_an_import_ends_the_command(tmp_path, reaction):
    body = (
        "import os, time\ntry:\n os.kill(os.getpid(), 2)\n time.sleep(9)\nexcept BaseException:\n "
    )
    (tmp_path / "yaml.py").write_text(body + reaction)
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"}

    def as_in_a_shell():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with child("info", env=environment, preexec_fn=as_in_a_shell) as process:
        assert process.communicate(timeout=PATIENCE_S) == (b"", b"")
    assert process.returncode == 130


def test_a_sweep_with_an_accent_in_an_ascii_locale(tmp_path):
    text = "version: 1\nname: Zürich\nsnr_db: [4]\nmin_trials: 2\nmax_trials: 2\n"
    (tmp_path / "s.yaml").write_text(text, "utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    arguments = ("sweep", tmp_path / "s.yaml", "--workers", 1, "--output", tmp_path / "results")
    with child(*arguments, env=ascii_only) as process:
        errors = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 0, errors
    assert "Zürich" in (tmp_path / "results" / "results.csv").read_text("utf-8")


@pytest.mark.parametrize("summary", ["Total;1,2;-9", "Summe:;1,2;-9", ";Mean;-3", "Average;;-3"])
def test_a_summary_row_is_no_path(tmp_path, caplog, summary):
    text = f"name;delay µs;power_db\ndirect;0;0\nBrücke;0,3;-20\n{summary}\n"
    (tmp_path / "a.csv").write_text(text, "cp1252")
    paths = otfs.load_channel_table(tmp_path / "a.csv")
    assert paths == [(0, 0, 1), (pytest.approx(3e-7), 0, pytest.approx(0.1))]
    assert "line 4" in caplog.text


@pytest.mark.parametrize("again", [False, True])
def test_ctrl_c_as_a_flowgraph_starts_or_stops_leaves_none_running(again):
    """A program that left with one running would be aborted."""

    class Interrupted(gr.top_block):
        def start(self):
            super().start()
            signal.raise_signal(signal.SIGINT)

        def stop(self):
            if again:
                signal.raise_signal(signal.SIGINT)
            super().stop()

    graph, witness = Interrupted(), otfs._core.run_witness()
    graph.connect(witness, blocks.null_sink(1))
    with pytest.raises(KeyboardInterrupt):
        run_graph(graph)
    assert not witness.running()
