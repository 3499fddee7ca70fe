# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs channel, on files, pipes and ZeroMQ sockets."""

import json
import signal
import threading
import tracemalloc
import wave
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import zmq
from command_line import PATIENCE_S, child, gr_otfs, message, receive, transmit, wait_until
from frame_streams import random_complex
from gnuradio import otfs
from gnuradio.otfs import _core, link
from gnuradio.otfs.io import files

RATE = 3.84e6
FADING = ["--channel", "EVA", "--doppler", 1852, "--snr", 15, "--clock-offset", 20]


def channel(*arguments):
    status, errors = gr_otfs("channel", *arguments)
    assert status == 0, errors
    return errors


def through(folder, samples, *options):
    np.asarray(samples, np.complex64).tofile(folder / "in.cf32")
    channel(*options, folder / "in.cf32", folder / "out.cf32")
    return np.fromfile(folder / "out.cf32", np.complex64)


@pytest.mark.parametrize(
    ("sent", "heard", "of_tx", "of_channel"),
    [
        ("a.cf32", "b.ci16", [], ["--amplifier", "gan", "--interferer", "fsk:level_db=-20"]),
        ("a.ci8", "b.sigmf", [], ["--rx-antennas", 2]),
        ("a.sigmf", "b.sigmf-meta", ["--profile", "mimo", "--format", "ci16_be"], []),
        ("a.sigmf-data", "b.sigmf", ["--sample-rate", "8M", "--offset", "1M"], []),
    ],
)
def test_rx_decodes_what_has_been_through_it(tmp_path, sent, heard, of_tx, of_channel):
    data = message(1000)
    channel(*FADING, *of_channel, transmit(data, tmp_path / sent, *of_tx), tmp_path / heard)
    assert receive(tmp_path / heard)[0] == data


def test_it_is_the_channel_blocks_model(tmp_path):
    (tmp_path / "paths.csv").write_text("delay_ns,power_db\n0,0\n700,-3\n")
    sent = random_complex(0, 70_000, 2)
    options = [
        "--channel",
        tmp_path / "paths.csv",
        "--speed",
        270,
        "--frequency",
        "4G",
        "--seed",
        5,
    ]
    options += ["--tx-antennas", 2, "--rx-antennas", 3, "--snr", 7, "--signal-level", 10]
    options += ["--interferer", "tone", "--interferer", "pulses", "--carrier-offset", "-40k"]
    expected = _core.channel_model(
        RATE,
        paths=otfs.load_channel_table(tmp_path / "paths.csv", doppler_hz=1000.692286, seed=5),
        tx_antennas=2,
        rx_antennas=3,
        snr_db=7,
        signal_power=10,
        interferers=otfs.interferer.parse("tone+pulses"),
        carrier_offset_hz=-40e3,
        seed=5,
    ).process(sent.T, flush=True)
    np.testing.assert_allclose(through(tmp_path, sent, *options), expected.T.ravel(), atol=1e-4)


def test_a_satellite_pass_gives_its_doppler_shift(tmp_path):
    options = ["--sample-rate", "48k", "--frequency", "435M", "--satellite", 100, "--altitude", 6e5]
    heard = through(tmp_path, np.ones(1000), *options)
    expected_hz = otfs.satellite_pass(435e6, altitude_m=6e5).part(100).doppler_hz[0]
    assert np.angle(heard[51] / heard[50]) * 48e3 / (2 * np.pi) == pytest.approx(expected_hz, abs=5)


def test_the_noise_is_right_ahead_of_and_between_rare_bursts(tmp_path):
    sent = np.zeros((3, 150_000), complex)
    sent[:, -5000:] = 3e-3 * np.exp(1j * np.arange(5000))
    noise = through(tmp_path, sent, "--snr", 10)[: sent.size].reshape(sent.shape) - sent
    np.testing.assert_allclose(np.var(noise.reshape(9, -1), axis=1), 9e-6 * 2 / 10, rtol=0.03)


def test_changes_and_outages_come_at_their_times(tmp_path):
    options = [
        "--sample-rate",
        "10k",
        "--samples-per-symbol",
        1,
        "--snr",
        40,
        "--at",
        "1:snr_db=20",
    ]
    options += ["--outage", "2:2", "--outage", "3:2", "--at", "3:attenuation_db=20"]
    options += ["--at", "6:interferer=noise:width_hz=1M", "--at", "7:interferer_level_db=10"]
    seconds = through(tmp_path, np.ones(80_000), *options)[:80_000].reshape(8, -1)[:, 100:-100]
    np.testing.assert_allclose(abs(seconds[:6].mean(axis=1)), [1, 1, 0, 0, 0, 0.1], atol=0.005)
    np.testing.assert_allclose(seconds.var(axis=1), [1e-4, *[0.01] * 5, 1.01, 10], rtol=0.05)


def test_the_metadata_stays_true(tmp_path):
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 4e6, "core:author": "a station"}
    fields |= {"core:sha512": "0" * 128, "core:dataset": "raw.bin", "core:trailing_bytes": 2}
    captures = [{"core:sample_start": 0, "core:header_bytes": 6, "core:frequency": 9e8}]
    theirs = {"core:sample_start": 10_100, "core:sample_count": 505, "core:freq_lower_edge": 5}
    ours = {"core:sample_start": 0, "core:generator": "gr-otfs", "otfs:crc_ok": True}
    metadata = {"global": fields, "captures": captures, "annotations": [ours, theirs]}
    (tmp_path / "in.sigmf-meta").write_text(json.dumps(metadata))
    pulse = np.zeros((20_000, 2), "<i2")
    pulse[10_100] = 9000
    (tmp_path / "raw.bin").write_bytes(b"header" + pulse.tobytes() + b"!!")
    options = ["--clock-offset", 1e4, "--carrier-offset", 100, "--snr", "inf"]
    channel(
        *options, "--output-format", "cf32", tmp_path / "in.sigmf-meta", tmp_path / "b.sigmf-data"
    )
    after = json.loads((tmp_path / "b.sigmf-meta").read_text(), parse_constant=pytest.fail)
    assert abs(np.fromfile(tmp_path / "b.sigmf-data", np.complex64)).argmax() == 10_000
    moved = {"core:sample_start": 10_000, "core:sample_count": 500, "core:freq_lower_edge": 105}
    assert after["annotations"] == [moved]
    assert after["captures"] == [{"core:sample_start": 0, "core:frequency": 9e8}]
    kept = {key: after["global"][key] for key in fields if key in after["global"]}
    assert kept == {"core:datatype": "cf32_le", "core:sample_rate": 4e6, "core:author": "a station"}
    errors = channel("--carrier-drift", 5, tmp_path / "b.sigmf-meta", tmp_path / "c.sigmf")
    twice = files.find_recording(str(tmp_path / "c.sigmf")).metadata
    assert "annotations" in errors and not twice["annotations"]
    assert [entry.get("clock_offset_ppm") for entry in twice["global"]["otfs:channels"]] == [
        1e4,
        None,
    ]


def test_a_wav_file_keeps_its_rate_and_saturation_is_reported(tmp_path):
    with wave.open(str(tmp_path / "in.wav"), "wb") as file:
        file.setparams((2, 2, 48_000, 0, "NONE", ""))
        file.writeframes(np.full(2000, 20_000, "<i2").tobytes())
    errors = channel("--output-gain", 6, tmp_path / "in.wav", tmp_path / "out.sigmf")
    written = files.find_recording(str(tmp_path / "out.sigmf"))
    assert (written.sample_rate, written.datatype.name) == (48_000, "ci16")
    assert "1000 samples were past the full scale" in errors


def test_a_pipe_gives_what_a_file_does_and_ctrl_c_ends_it(tmp_path):
    sent = np.concatenate([np.zeros(50_000), random_complex(1, 50_000)]).astype(np.complex64)
    expected = through(tmp_path, sent, *FADING).tobytes()
    with (
        open(tmp_path / "piped", "wb") as file,
        child("channel", *FADING, "-", "-", stdout=file) as run,
    ):
        run.stdin.write(sent.tobytes())
        run.stdin.flush()
        wait_until(lambda: (tmp_path / "piped").stat().st_size > 8 * 99_900)
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) == 0
    assert (tmp_path / "piped").read_bytes() == expected


def test_memory_does_not_grow_with_the_file(tmp_path):
    with open(tmp_path / "long.cf32", "wb") as file:
        file.seek(40 << 20)
        file.write(np.ones(10_000, np.complex64).tobytes())
    tracemalloc.start()
    report = link.apply_channel(tmp_path / "long.cf32", "/dev/null")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert report.input_samples == (5 << 20) + 10_000 and peak < 4 << 20


@contextmanager
def peer(kind, address):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger, socket.rcvtimeo, socket.sndtimeo = 0, PATIENCE_S * 1000, PATIENCE_S * 1000
        (socket.bind if kind == zmq.PUSH else socket.connect)(address)
        yield socket


@contextmanager
def running(source, to, settings=None):
    """Gives the latest report, in a list."""
    stop, reports = threading.Event(), [None]
    with ThreadPoolExecutor() as pool:
        note = lambda report: reports.__setitem__(0, report)  # noqa: E731
        done = pool.submit(link.apply_channel, source, to, settings, note, stop)
        try:
            yield reports
        finally:
            stop.set()
            done.result(PATIENCE_S)


def test_a_stream_passes_at_once_and_either_end_may_restart(tmp_path):
    source, to = f"ipc://{tmp_path}/a", f"ipc://{tmp_path}/b"

    def cross(sender, receiver, value):
        sender.send(np.full(4000, value, np.complex64))
        return np.frombuffer(receiver.recv(), np.complex64)

    with running(source, to, link.ChannelSettings(options={"snr_db": 20})) as reports:
        with peer(zmq.PUSH, source) as sender:
            with peer(zmq.PULL, to) as receiver:
                noise = cross(sender, receiver, 0)
                assert len(noise) == 4000 - 16
                assert np.var(noise) == pytest.approx(10**-1.4 * 2 / 100, rel=0.06)

            def is_lost():
                sender.send(np.zeros(4000, np.complex64))
                return reports[0] and reports[0].unheard_samples

            wait_until(is_lost)
            for _ in range(500):  # more than the queues hold, so the sender is not held back
                sender.send(np.zeros(4000, np.complex64))
        with peer(zmq.PUSH, source) as sender, peer(zmq.PULL, to) as receiver:

            def is_heard():
                sender.send(np.ones(4000, np.complex64))
                while receiver.poll(10):
                    if np.frombuffer(receiver.recv(), np.complex64).mean().real > 0.9:
                        return True

            wait_until(is_heard)


def test_a_file_waits_for_its_receiver_and_arrives_whole(tmp_path):
    sent, to = random_complex(2, 30_000).astype(np.complex64), f"ipc://{tmp_path}/b"
    sent.tofile(tmp_path / "in.cf32")
    with running(tmp_path / "in.cf32", to), peer(zmq.PULL, to) as receiver:
        heard = b""
        while len(heard) < sent.nbytes + 8 * 16_000:
            heard += receiver.recv()
    assert heard[: sent.nbytes] == sent.tobytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--channel", "EVB"], "HST-open"),
        (["--channel", "absent.csv"], "absent.csv"),
        (["--doppler", 100], "--channel"),
        (["--channel", "EVA", "--speed", 100], "--frequency"),
        (["--drive", 3], "--amplifier"),
        (["--altitude", 5e5], "--satellite"),
        (["--interferer", "noise:widht_hz=1k"], "width_hz"),
        (["--interferer", "tone:frequency_hz=915M"], "frequency_hz"),
        (["--erase", 5], "--erase"),
        (["--at", "1:snr=3"], "snr_db"),
        (["--at", "900:erasure_share=2"], "at 900 s: erasure_share"),
        (["--at", "1:interferer_level_db=3"], "no interferer"),
        (["--at", "1:doppler_hz=3"], "named profile"),
        (["--at", "1e308:snr_db=3"], "time runs from 0"),
        (["--outage", "1:-1"], "outage"),
        (["--sample-rate", "48k", "--snr", 10], "--samples-per-symbol"),
        (["--output-format", "ci12"], "ci12"),
    ],
)
def test_a_bad_setting_is_refused_by_name_and_nothing_is_written(tmp_path, options, cause):
    np.ones(100, np.complex64).tofile(tmp_path / "in.cf32")
    status, errors = gr_otfs("channel", *options, tmp_path / "in.cf32", tmp_path / "out.cf32")
    assert status == 2 and cause in errors.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["in.cf32"]


def test_an_input_is_never_overwritten_and_an_empty_one_is_refused(tmp_path):
    sent = transmit(b"x", tmp_path / "a.sigmf-data")
    status, errors = gr_otfs("channel", sent, tmp_path / "a.sigmf-meta")
    assert status == 2 and "overwritten" in errors
    (tmp_path / "empty.cf32").touch()
    status, errors = gr_otfs("channel", tmp_path / "empty.cf32", tmp_path / "out.cf32")
    assert status == 2 and "no samples" in errors and not (tmp_path / "out.cf32").exists()
