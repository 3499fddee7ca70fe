# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole receivers, from a recording to bytes, beside GNU Radio's OFDM receiver."""

import multiprocessing
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ... import _core
from ...cpu import usable_cores
from . import runs
from .runs import Measurement, Signal

VERSION = 1
OFDM, OFDM_FREE = "GNU Radio ofdm_rx", "ofdm_rx on two cores"
LOSS_POINT_DB = 6.5  # where mobile loses 1% of its qpsk-1/2 packets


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


def measure(base: Signal, everything: bool, repeats: int) -> dict[str, Any]:
    """What `bench --json` prints."""
    with tempfile.TemporaryDirectory(prefix="otfs-bench-") as folder:
        return _measure(base, everything, repeats, Path(folder))


def _measure(base: Signal, everything: bool, repeats: int, folder: Path) -> dict[str, Any]:
    cases = _cases(base, everything)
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
    for name in tqdm([*jobs] * repeats, "measuring", leave=False, disable=None):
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
        "cores": usable_cores(),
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
