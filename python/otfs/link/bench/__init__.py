# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole receivers, from a recording to bytes, beside GNU Radio's OFDM receiver."""

import multiprocessing
import os
import shutil
import statistics
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ... import _core
from ...cpu import usable_cores
from . import runs
from .rows import Row, choose
from .runs import Measurement, Signal

VERSION = 1
AGREEMENT = 0.03
OFDM, OFDM_FREE = "GNU Radio ofdm_rx", "ofdm_rx on two cores"


def _process() -> Executor:
    """A fresh process, so that its peak memory and its cores are its own."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def _apart(function: Callable[..., Any], *args: Any) -> Any:
    with _process() as process:
        return process.submit(function, *args).result()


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


def measure(base: Signal, keys: Sequence[str], repeats: int) -> dict[str, Any]:
    """What `bench --json` prints, for the rows of those keys."""
    with tempfile.TemporaryDirectory(prefix="otfs-bench-") as folder:
        return _measure(base, choose(base, keys), repeats, Path(folder))


def _run_in(process: Executor, row: Row, path: Path) -> Measurement:
    if row.kind == "transmitter":
        return process.submit(runs.transmit, row.signal).result()
    if row.kind == "reading":
        return process.submit(runs.read, row.signal, path).result()
    if row.kind == "live":
        with runs.broadcast(row.signal, path, row.message_s) as address:
            return process.submit(runs.receive_live, row.signal, address).result()
    options = dict(row.options)
    return process.submit(runs.receive, row.signal, path, row.threads, "engine", options).result()


def _run(row: Row, path: Path) -> Measurement:
    with _process() as process:
        return _run_in(process, row, path)


def _cost_beside(row: Row, other: Row, paths: dict[Signal, Path], repeats: int) -> float:
    """A symbol's CPU time in `row` over that in `other`, while the two share one core.

    A core's speed can change by half from one second to the next, with its clock or with the work
    on its twin thread. That hides a small difference between runs that are made in turn.
    """
    with _process() as first, _process() as second, ThreadPoolExecutor(1) as waiter:
        # A live receiver must not be held up, so the other gets only the time that it leaves.
        second.submit(os.nice, 19 if row.kind == "live" else 0)
        for started in [process.submit(runs.ready) for process in (first, second)]:
            started.result()
        ratios = []
        for _ in range(repeats):
            running = waiter.submit(_run_in, first, row, paths[row.signal])
            others = [_run_in(second, other, paths[other.signal])]
            while not running.done():
                others.append(_run_in(second, other, paths[other.signal]))
            run = running.result()
            other_s = statistics.mean(each.cpu_s / each.symbols for each in others)
            ratios.append(run.cpu_s / run.symbols / other_s)
    return statistics.median(ratios)


def _measure(base: Signal, rows: dict[str, Row], repeats: int, folder: Path) -> dict[str, Any]:
    signals = {row.signal for row in rows.values() if row.kind != "transmitter"}
    _check_room(signals, folder)
    paths = {signal: folder / f"{index}.cf32" for index, signal in enumerate(signals)}
    for signal in tqdm(signals, "recording", leave=False, disable=None):
        runs.record(signal, paths[signal])
    ofdm_samples = min(base.frames * base.format().frame_length // 2, 10**7)
    ofdm_packets = runs.record_ofdm(ofdm_samples, folder / "ofdm.cf32")
    ofdm = partial(_apart, runs.receive_ofdm, folder / "ofdm.cf32")
    jobs = {OFDM: partial(ofdm, 1), OFDM_FREE: partial(ofdm, 2)}
    jobs |= {key: partial(_run, row, paths.get(row.signal, folder)) for key, row in rows.items()}

    # Turn by turn, so that a busy spell on the machine hits every case alike.
    results: dict[str, list[Measurement]] = {key: [] for key in jobs}
    for key in tqdm([*jobs] * repeats, "measuring", leave=False, disable=None):
        if not _agree(results[key]):
            results[key].append(jobs[key]())
    cases = {name: _figures(results[name], ofdm_packets, None) for name in (OFDM, OFDM_FREE)}
    best_ofdm = max(case["symbols_per_cpu_s"] for case in cases.values())
    names = {key: row.name for key, row in rows.items()}
    for key, row in rows.items():
        if names[key] in cases:  # the flags have made the base row another row's twin
            names[key] += f", {row.signal.profile}"
        sent = 0 if row.signal.noise_only or row.kind == "reading" else row.signal.frames
        case = cases[names[key]] = _figures(results[key], sent, row.signal.format().symbol_rate)
        if row.against:
            other = cases[names[row.against]]
            case["against"] = names[row.against]
            case["times_the_cost"] = other["symbols_per_cpu_s"] / case["symbols_per_cpu_s"]
            case["times_the_speed"] = case["symbols_per_s"] / other["symbols_per_s"]
            if row.threads == 1 and row.kind != "reading":
                beside = _cost_beside(row, rows[row.against], paths, repeats)
                case["times_the_cost_side_by_side"] = beside
    for case in cases.values():
        case["times_ofdm"] = case["symbols_per_cpu_s"] / best_ofdm

    stages_s: dict[str, dict[str, float]] = {}
    for key in (key for key in ("base", "broadband") if key in rows):
        signal = rows[key].signal
        # These two are timed apart, so each takes the run that a busy machine has slowed least.
        tries = [_apart(runs.stages, signal, paths[signal]) for _ in range(repeats)]
        parts_s = min(tries, key=lambda times_s: sum(times_s.values()))
        whole_s = signal.format().frame_length * min(r.cpu_s / r.symbols for r in results[key])
        stages_s[key] = parts_s | {"the rest": whole_s - sum(parts_s.values())}
    return {
        "version": VERSION,
        "profile": base.profile,
        "simd_target": _core.simd_target(),
        "cores": usable_cores(),
        "cases": cases,
        "stage_s_per_frame": stages_s.get("base", {}),
        "broadband_stage_s_per_frame": stages_s.get("broadband", {}),
    }


def _agree(runs: list[Measurement]) -> bool:
    """Whether there are runs so close that the median of more would hardly differ."""
    times_s = [run.cpu_s for run in runs]
    return len(runs) > 1 and max(times_s) < (1 + AGREEMENT) * min(times_s)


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
