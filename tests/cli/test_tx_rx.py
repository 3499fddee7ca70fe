# SPDX-License-Identifier: GPL-3.0-or-later
"""The contract of info, tx, rx and demo: bytes, exit statuses and messages."""

import json
import os
import resource
import select
import signal
import subprocess

import numpy as np
import pytest
from command_line import PATIENCE_S, child, gr_otfs, message, receive, transmit, wait_until
from gnuradio import otfs
from PIL import Image

FORMAT = otfs.load_profile()
FRAME = FORMAT.frame_length * FORMAT.samples_per_symbol
PAYLOAD = otfs.packet_encoder(FORMAT).payload_bytes()
DATA = message(10 * PAYLOAD)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return np.fromfile(transmit(DATA, tmp_path_factory.mktemp("tx") / "a.cf32"), np.complex64)


@pytest.mark.parametrize(("mcs", "least"), [("qpsk-1/2", 1.3e6), ("16QAM-3/4", 4.1e6)])
def test_info_gives_the_rate_that_tx_sends(tmp_path, capsys, mcs, least):
    assert gr_otfs("info", "--json", "--mcs", mcs)[0] == 0
    facts = json.loads(capsys.readouterr().out)
    path = transmit(message(50 * facts["payload_bytes"]), tmp_path / "a.cf32", "--mcs", mcs)
    seconds = path.stat().st_size / 8 / facts["sample_rate"]
    assert facts["bit_rate"] == pytest.approx(8 * 50 * facts["payload_bytes"] / seconds, 0.002)
    assert facts["bit_rate"] >= least


def test_info_as_text(capsys):
    assert gr_otfs("info")[0] == gr_otfs("info", "--list")[0] == 0
    text = capsys.readouterr().out
    assert f"{PAYLOAD} bytes a frame" in text
    assert "pluto" in text


@pytest.mark.parametrize(
    ("size", "sending", "receiving", "packets"),
    [
        (1, [], [], 1),
        (10 * PAYLOAD + 1, [], ["--threads", 3], 11),
        (20, ["--packet-bytes", 3, "--gap", 777], [], 7),
        (70_000, ["--packet-bytes", 65535, "--mcs", "64qam-5/6"], [], 2),
        (900, ["--packet-bytes", 300, "--clip-db", 3], ["--option", "max_passes=3"], 3),
        (900, ["--packet-bytes", 300, "--profile", "pluto"], ["--profile", "pluto"], 3),
        (
            200,
            ["--packet-bytes", 100, "--profile", "wang"],
            ["--profile", "wang", "--receiver", "VBI"],
            2,
        ),
    ],
)
def test_bytes_come_back(tmp_path, size, sending, receiving, packets):
    data, report = receive(transmit(message(size), tmp_path / "a.cf32", *sending), *receiving)
    assert data == message(size)
    assert (report["version"], report["status"], report["packets"]) == (1, 0, packets)


def test_a_pipe_carries_only_data_and_the_same_samples_as_a_file(samples):
    with child("tx", "-", "-") as sender:
        sent = sender.communicate(DATA, PATIENCE_S)[0]
    assert sent == samples.tobytes()
    with child("rx", "-", "--offset", "-1e3", "/dev/stdout") as receiver:
        assert receiver.communicate(sent, PATIENCE_S)[0] == DATA
    assert sender.returncode == receiver.returncode == 0


def test_missing_packets_are_named(tmp_path, samples):
    damaged = samples.copy()
    damaged[:FRAME] = 0
    damaged[3 * FRAME + 100 : 5 * FRAME] = np.nan
    damaged.tofile(tmp_path / "a.cf32")
    data, report = receive(tmp_path / "a.cf32")
    assert data == DATA[PAYLOAD : 3 * PAYLOAD] + DATA[5 * PAYLOAD :]
    assert (report["status"], report["missing"]) == (1, [[0, 0], [3, 4]])
    assert "missing 3 packets: 0, 3-4" in report["stderr"]


def test_a_last_frame_that_fails_is_a_loss(tmp_path, samples):
    damaged = samples.copy()
    damaged[9 * FRAME + 800 :] = samples[800 : 800 + len(samples) - 9 * FRAME - 800][::-1]
    damaged.tofile(tmp_path / "a.cf32")
    data, report = receive(tmp_path / "a.cf32")
    assert (data, report["status"]) == (DATA[: 9 * PAYLOAD], 1)
    assert "from 9 on" in report["stderr"]


def test_a_truncated_file_costs_only_its_last_frame(tmp_path, samples):
    (tmp_path / "a.cf32").write_bytes(samples.tobytes()[: 8 * (6 * FRAME + 1000) + 3])
    data, report = receive(tmp_path / "a.cf32")
    assert data == DATA[: 6 * PAYLOAD]
    assert report["input"]["truncated"]


def test_two_transmissions_in_one_file(tmp_path, samples):
    np.concatenate([samples, np.zeros(50_000, np.complex64), samples]).tofile(tmp_path / "a.cf32")
    data, report = receive(tmp_path / "a.cf32")
    assert (data, report["status"]) == (2 * DATA, 0)


def test_empty_input(tmp_path):
    data, report = receive(transmit(b"", tmp_path / "a.cf32"))
    assert (data, report["status"]) == (b"", 1)
    assert "no samples" in report["stderr"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx missing out", "missing"),
        ("tx . out", "directory"),
        ("tx in nowhere/out", "nowhere/out"),
        ("tx in in", "overwritten"),
        ("tx in", "--radio"),
        ("tx --mcs qpsk-9/10 in out", "qpsk-9/10"),
        ("tx --profile mobil in out", "did you mean 'mobile'"),
        ("tx --packet-bytes 65536 in out", "65535"),
        ("tx --gap -1 in out", "--gap"),
        ("tx --clip-db nan in out", "not a number"),
        ("tx --format rf32 in out", "real-valued"),
        ("tx --gain 0 in out", "--gain does not apply"),
        ("tx in out.wav", "only read"),
        ("rx missing out", "missing"),
        ("rx --report out in out", "named twice"),
        ("rx --receiver enigne in out", "did you mean 'engine'"),
        ("rx --option passes=2 in out", "does not take passes=2"),
        ("rx --threads 0 in out", "--threads"),
        ("rx --rx-antennas 5 in out", "from 1 to 4"),
        ("rx --sample-rate 1M in out", "do not fit"),
        ("rx --offset 2e6 in out", "do not fit"),
        ("demo in in", "unrecognized"),
    ],
)
def test_bad_usage_gives_status_2_and_no_file(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(bytes(80))
    status, errors = gr_otfs(*arguments.split())
    assert status == 2
    assert cause in errors
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize("command", ["tx", "rx"])
def test_a_full_disk_is_reported(tmp_path, samples, command):
    samples.tofile(tmp_path / "in")
    status, errors = gr_otfs(command, tmp_path / "in", "/dev/full")
    assert status == 2
    assert "No space left" in errors


def test_a_disk_that_fills_leaves_no_half_recording(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 24, 1 << 24))

    with child("tx", "/dev/zero", tmp_path / "a.sigmf-meta", preexec_fn=limit) as process:
        assert b"File too large" in process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_to_a_piped_rx_keeps_all_or_nothing(tmp_path, samples, number):
    output = tmp_path / "out"
    output.write_bytes(b"older")
    with child("rx", "-", output) as process:
        # Far more than a pipe holds, so the frames have been read when this returns.
        process.stdin.write(samples.tobytes() + bytes(1 << 22))
        process.stdin.flush()
        process.send_signal(number)
        status = process.wait(PATIENCE_S)
    assert (status, output.read_bytes()) == (
        (0, DATA) if number == signal.SIGINT else (-9, b"older")
    )


def test_tx_ends_quietly_when_its_reader_goes():
    with child("tx", "/dev/zero", "-", stdin=subprocess.DEVNULL) as process:
        process.stdout.read(1000)
        process.stdout.close()
        assert process.wait(PATIENCE_S) == 128 + signal.SIGPIPE
        assert process.stderr.read() == b""


def test_tx_can_be_stopped_while_its_reader_stalls():
    reader, writer = os.pipe()
    with open(reader), open(writer), child("tx", "/dev/zero", "-", stdout=writer) as process:
        wait_until(lambda: not select.select([], [writer], [], 0)[1])  # the pipe is full
        process.terminate()
        assert process.wait(PATIENCE_S) == 130


def test_demo(tmp_path, capsys):
    (tmp_path / "in").write_bytes(message(40 * PAYLOAD))
    assert gr_otfs("demo", "--picture", tmp_path / "a.png", tmp_path / "in")[0] == 0
    text = capsys.readouterr().out
    assert "40 of 40; the file is intact" in text
    figures = {line[:19].strip(): line[19:].split()[0] for line in text.splitlines()[3:]}
    assert float(figures["SNR"]) == pytest.approx(15, abs=2)
    assert float(figures["Doppler spread"]) == pytest.approx(1852 / 2**0.5, rel=0.3)
    assert Image.open(tmp_path / "a.png").size == (1000, 420)
