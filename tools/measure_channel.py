#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the tables in docs/channel.md: the channel's speed, and the command's cost on a live link.

Run it after `source tools/setup.sh`.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import zmq
from gnuradio import otfs
from gnuradio.otfs import _core

COMMAND = [sys.executable, str(Path(__file__).resolve().parent.parent / "apps" / "gr_otfs")]
RATE = 3.84e6
MESSAGE_S = 0.002
LIVE_S = 4
EVA = {"profile": "EVA", "doppler_hz": 1852}
CASES: dict[str, dict[str, Any]] = {
    "noise only": {},
    "noise and a clock offset": {"clock_offset_ppm": 20},
    "EVA": EVA,
    "EVA, 2 x 2": EVA | {"tx_antennas": 2, "rx_antennas": 2},
    "TDL-A": EVA | {"profile": "TDL-A"},
    "HST-SFN": {"profile": "HST-SFN"},
    "EVA and an amplifier": EVA | {"amplifier": "gan"},
    "EVA and a hopping interferer": EVA | {"interferers": [otfs.interferer("hopping")]},
}


def signal_of(antennas: int, count: int) -> np.ndarray:
    parts = np.random.default_rng(0).standard_normal((antennas, 2 * count), np.float32)
    return (parts * np.float32(0.14)).view(np.complex64)


def samples_per_cpu_second(settings: dict[str, Any]) -> float:
    model = _core.channel_model(RATE, snr_db=15, carrier_offset_hz=40e3, **settings)
    samples, times_s = signal_of(settings.get("tx_antennas", 1), 1 << 14), []
    for _ in range(100):
        start_s = time.thread_time()
        model.process(samples)
        times_s.append(time.thread_time() - start_s)
    return samples.shape[1] / float(np.median(times_s))


def live_cost(flags: str, busy_share: float) -> tuple[float, float]:
    """The command's share of a core, and the median seconds that a message takes through it."""
    burst = signal_of(1, round(MESSAGE_S * RATE))
    silence, count = np.zeros_like(burst), round(LIVE_S / MESSAGE_S)
    with (
        tempfile.TemporaryDirectory() as folder,
        zmq.Context() as context,
        context.socket(zmq.PUSH) as sender,
        context.socket(zmq.PULL) as receiver,
    ):
        ends = [f"ipc://{folder}/in", f"ipc://{folder}/out"]
        sender.bind(ends[0])
        receiver.connect(ends[1])

        def run(messages: int) -> tuple[float, list[float]]:
            child = subprocess.Popen([*COMMAND, "channel", "--quiet", *flags.split(), *ends])
            delays_s = []
            for index in range(messages):
                start_s = time.monotonic()
                sender.send(burst if index % 10 < 10 * busy_share else silence)
                receiver.recv()
                delays_s.append(time.monotonic() - start_s)
                time.sleep(max(MESSAGE_S - delays_s[-1], 0))
            child.send_signal(signal.SIGINT)
            usage = os.wait4(child.pid, 0)[2]
            while receiver.poll(100):
                receiver.recv()
            return usage.ru_utime + usage.ru_stime, delays_s

        (start_up_s, _), (cpu_s, delays_s) = run(1), run(count)
    return (cpu_s - start_up_s) / LIVE_S, float(np.median(delays_s))


def main() -> None:
    print("| channel | million samples a CPU-second |\n| --- | --- |")
    for name, settings in CASES.items():
        print(f"| {name} | {samples_per_cpu_second(settings) / 1e6:.0f} |")
    print("\n| channel | transmitter on | share of a core | added delay |\n" + "| --- " * 4 + "|")
    fading = "--channel EVA --doppler 1852"
    for name, flags, busy in (("noise only", "", 1), ("EVA", fading, 0.1), ("EVA", fading, 1)):
        share, delay_s = live_cost(f"--snr 15 {flags}", busy)
        print(f"| {name} | {busy:.0%} | {share:.0%} | {1e3 * delay_s:.2f} ms |", flush=True)


if __name__ == "__main__":
    main()
