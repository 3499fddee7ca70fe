# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs bench: whole receivers, from a recording to bytes, beside GNU Radio's OFDM receiver."""

import argparse
import json
import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import _core
from . import bench_runs as runs
from . import options
from .bench_runs import Measurement, Signal
from .options import number
from .session import guarded_stdout

VERSION = 1
OFDM, OFDM_FREE = "GNU Radio ofdm_rx", "ofdm_rx on two cores"
LOSS_POINT_DB = 6.5  # where mobile loses 1% of its qpsk-1/2 packets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_profile(parser)
    options.add_mcs(parser)
    add("--snr-db", type=number(float, -20, 100), default=15.0, metavar="DB", help="default: 15")
    add("--doppler-hz", type=number(float, 0), default=1852.0, metavar="HZ", help="default: 1852")
    add("--frames", type=number(int, 1, 10**6), default=2000, metavar="N", help="default: 2000")
    add("--repeats", type=number(int, 1, 99), default=3, metavar="N", help="the median counts")
    add("--all", action="store_true", help="add other schemes, sizes and profiles; a few minutes")
    add("--json", action="store_true", help="print the figures as JSON")


def _cases(base: Signal, everything: bool) -> dict[str, tuple[Signal, int]]:
    """By name, what is sent and the receiver's threads; no threads stands for the transmitter."""
    cases = {
        f"{base.mcs} at {base.snr_db:g} dB": (base, 1),
        "the same on two cores": (base, 2),
        "searching noise": (replace(base, noise_only=True), 1),
        "transmitter": (base, 0),
    }
    if everything:
        mobile, tenth = Signal(frames=base.frames), max(base.frames // 10, 1)
        cases |= {
            "16qam-3/4 at 25 dB": (replace(mobile, mcs="16qam-3/4", snr_db=25), 1),
            f"qpsk-1/2 at {LOSS_POINT_DB} dB": (replace(mobile, snr_db=LOSS_POINT_DB), 1),
            "ten times the frame size": (replace(mobile, size=10, frames=tenth), 1),
            "ten times the length": (replace(mobile, frames=10 * base.frames), 1),
            "mimo, 2 x 2": (replace(mobile, profile="mimo", frames=2 * tenth), 1),
            "wideband on two cores": (replace(mobile, profile="wideband"), 2),
        }
    return cases


def _apart(function: Callable[..., Any], *args: Any) -> Any:
    """In a fresh process, so that its peak memory and its cores are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def _check_room(signals: set[Signal], folder: Path) -> None:
    needed = 0
    for signal in signals:
        f = signal.format()
        needed += 8 * signal.frames * f.frame_length * f.samples_per_symbol * f.tx_antennas
    if 1.5 * needed > shutil.disk_usage(folder).free:
        raise ValueError(
            f"the recordings need {1.5e-9 * needed:.1f} GB in {folder.parent}; "
            "lower --frames, or set TMPDIR"
        )


def _measure(base: Signal, args: argparse.Namespace, folder: Path) -> dict[str, Any]:
    cases = _cases(base, args.all)
    signals = {signal for signal, threads in cases.values() if threads}
    _check_room(signals, folder)
    paths = {signal: folder / f"{index}.cf32" for index, signal in enumerate(signals)}
    for signal in tqdm(signals, "recording", leave=False, disable=None):
        runs.record(signal, paths[signal])
    ofdm_samples = min(base.frames * base.format().frame_length // 2, 10**7)
    ofdm_packets = runs.record_ofdm(ofdm_samples, folder / "ofdm.cf32")
    ofdm = partial(runs.receive_ofdm, folder / "ofdm.cf32")
    jobs = {OFDM: partial(ofdm, 1), OFDM_FREE: partial(ofdm, 2)}
    for name, (signal, threads) in cases.items():
        receive = partial(runs.receive, signal, paths.get(signal, folder), threads)
        jobs[name] = receive if threads else partial(runs.transmit, signal)

    # Turn by turn, so that a busy spell on the machine hits every case alike.
    results: dict[str, list[Measurement]] = {name: [] for name in jobs}
    for name in tqdm([*jobs] * args.repeats, "measuring", leave=False, disable=None):
        results[name].append(_apart(jobs[name]))
    rows = {name: _figures(results[name], ofdm_packets, None) for name in (OFDM, OFDM_FREE)}
    best_ofdm = max(row["symbols_per_cpu_s"] for row in rows.values())
    for name, (signal, _) in cases.items():
        sent = 0 if signal.noise_only else signal.frames
        rows[name] = _figures(results[name], sent, signal.format().symbol_rate)
    for row in rows.values():
        row["times_ofdm"] = row["symbols_per_cpu_s"] / best_ofdm

    stages_s = _apart(runs.stages, base, paths[base])
    whole_s = base.format().frame_length / rows[next(iter(cases))]["symbols_per_cpu_s"]
    return {
        "version": VERSION,
        "profile": base.profile,
        "simd_target": _core.simd_target(),
        "cores": len(os.sched_getaffinity(0)),
        "cases": rows,
        "stage_s_per_frame": stages_s | {"the rest": whole_s - sum(stages_s.values())},
    }


def _figures(repeats: list[Measurement], sent: int, symbol_rate: float | None) -> dict[str, Any]:
    one, middle = repeats[0], len(repeats) // 2
    cpu_s = sorted(run.cpu_s for run in repeats)[middle]
    wall_s = sorted(run.wall_s for run in repeats)[middle]
    return {
        "symbols_per_cpu_s": one.symbols / cpu_s,
        "symbols_per_s": one.symbols / wall_s,
        "payload_bits_per_cpu_s": 8 * one.payload_bytes / cpu_s,
        "cores_for_real_time": symbol_rate and symbol_rate * cpu_s / one.symbols,
        "peak_mb": max(run.peak_mb for run in repeats),
        "packets": one.packets,
        "packets_sent": sent,
    }


def _print(report: dict[str, Any]) -> None:
    print(f"Profile {report['profile']}; {report['simd_target']} on {report['cores']} cores.")
    print("Symbols are symbol periods, and samples for ofdm_rx. Mb/s is for one CPU-second.")
    print("Ratios are to the better of the two ofdm_rx runs.\n")
    line = "{:26} {:>12} {:>10} {:>10} {:>6} {:>10} {:>7} {:>12}".format
    print(line("", "M sym/CPU-s", "x ofdm_rx", "M sym/s", "Mb/s", "real time", "MB", "packets"))
    for name, row in report["cases"].items():
        cores = row["cores_for_real_time"]
        cells = (
            f"{row['symbols_per_cpu_s'] / 1e6:.2f}",
            f"{row['times_ofdm']:.2f}",
            f"{row['symbols_per_s'] / 1e6:.2f}",
            f"{row['payload_bits_per_cpu_s'] / 1e6:.1f}",
            f"{cores:.2f} core" if cores else "",
            f"{row['peak_mb']:.0f}",
            f"{row['packets']}/{row['packets_sent']}",
        )
        print(line(name, *cells))
    print("\nMicroseconds a frame in the first case. The rest is the file, messages and scheduler.")
    for stage, seconds in report["stage_s_per_frame"].items():
        print(f"  {stage:24}{seconds * 1e6:6.0f}")


def run(args: argparse.Namespace) -> int:
    base = Signal(args.profile, args.mcs, args.snr_db, args.doppler_hz, args.frames)
    with tempfile.TemporaryDirectory(prefix="otfs-bench-") as folder, guarded_stdout():
        report = _measure(base, args, Path(folder))
    if args.json:
        print(json.dumps(report, indent=2))
    else:
        _print(report)
    return 0
