#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""What a live link costs: `rx` on ZeroMQ against the same samples in a file, and `tx` on ZeroMQ.

Prints CPU time without start-up. Run `source tools/setup.sh` first, on an otherwise idle machine.
"""

import argparse
import json
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gnuradio import blocks, gr, otfs
from gnuradio.otfs import link, radios

COMMAND = [sys.executable, str(Path(__file__).resolve().parent.parent / "apps" / "gr_otfs")]


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def record(folder: Path, data: bytes, args: argparse.Namespace) -> Path:
    """Through EVA at 1852 Hz."""
    clean, faded = folder / "clean.cf32", folder / "faded.cf32"
    link.send(data, clean, link.SendSettings(profile=args.profile, mcs=args.mcs, gap=args.gap))
    options = ["--profile", args.profile, *args.channel.split(), "--snr", str(args.snr_db)]
    subprocess.run([*COMMAND, "channel", *options, clean, faded], check=True, capture_output=True)
    return faded


def play(path: Path, address: str, profile: str) -> None:
    """At the real rate, once a receiver listens."""
    graph = gr.top_block()
    with radios.open_sink(radios.Settings(address), otfs.load_profile(profile)) as radio:
        radio.connect(graph, blocks.file_source(gr.sizeof_gr_complex, str(path)))
        graph.run()


def receive(folder: Path, profile: str, path: Path, address: str | None = None) -> dict:
    report = folder / "report.json"
    command = [*COMMAND, "rx", "--quiet", "--profile", profile, "--report", str(report)]
    with subprocess.Popen(
        [*command, address or path, folder / "out"], stderr=subprocess.PIPE
    ) as rx:
        if address:
            play(path, address, profile)
            time.sleep(0.1)
            rx.send_signal(signal.SIGINT)
        rx.communicate()
    return json.loads(report.read_text())


def transmit_cpu_s(data: bytes, address: str, args: argparse.Namespace) -> float:
    with subprocess.Popen(
        [*COMMAND, "rx", "--quiet", "--profile", args.profile, address, "/dev/null"]
    ) as rx:
        began_s = time.process_time()
        link.send(
            data, address, link.SendSettings(profile=args.profile, mcs=args.mcs, gap=args.gap)
        )
        spent_s = time.process_time() - began_s
        rx.send_signal(signal.SIGINT)
    return spent_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="mobile", help="one with a single antenna")
    parser.add_argument("--mcs", default="qpsk-1/2")
    parser.add_argument("--snr-db", type=float, default=15)
    parser.add_argument("--channel", default="--channel EVA --doppler 1852")
    parser.add_argument("--gap", type=int, default=0, help="samples between lone bursts")
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--rounds", type=int, default=4, help="the cheapest of each kind counts")
    args = parser.parse_args()
    format = otfs.load_profile(args.profile)
    frame_s = format.frame_length / format.symbol_rate + args.gap / format.sample_rate
    payload_bytes = otfs.packet_encoder(format, args.mcs).payload_bytes()
    data = random.Random(1).randbytes(round(args.seconds / frame_s) * payload_bytes)
    with tempfile.TemporaryDirectory() as name:
        folder, address = Path(name), free_address()
        path = record(folder, data, args)
        rounds = [
            [receive(folder, args.profile, path, where) for where in (None, address)]
            for _ in range(args.rounds)
        ]
        # Other work on the machine only ever adds CPU time.
        stored, live = (min(runs, key=lambda r: r["cpu_s"]) for runs in zip(*rounds, strict=True))
        sending_s = transmit_cpu_s(data, address, args)
    for label, report in (("rx from a file", stored), ("rx on ZeroMQ", live)):
        print(f"{label}: {report['cpu_s'] / args.seconds:.3f} cores, {report['packets']} packets")
    print(f"ZeroMQ over file: {live['cpu_s'] / stored['cpu_s']:.2f}")
    print(f"tx on ZeroMQ: {sending_s / args.seconds:.3f} cores")


if __name__ == "__main__":
    main()
