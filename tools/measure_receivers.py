#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the figures of docs/choosing.md, for the cases named or for all. --speed skips sensitivity.

A plain sweep needs an hour to find the 1% points of the Python receivers. Here the engine gets
every frame, and a paper's receiver only those that it is likely to lose. The rest count as
delivered, so its loss is a lower bound.
"""

import sys
import tempfile
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from gnuradio.otfs import _core, receivers
from gnuradio.otfs.link.bench import runs as bench_runs
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import frame_scores
from gnuradio.otfs.sim.results import Curve
from gnuradio.otfs.sim.run import Run, modulate_otfs

TARGET, STEP_DB, TOP_DB = 0.01, 1.5, 18
COMMON = Link(
    doppler_hz=700, synchronizer="real", carrier_offset_hz=10e3, clock_offset_ppm=10, frames=8
)
CHEN = replace(COMMON, profile="chen")
HISTORY = {"pbigabp": 2}  # it learns from earlier frames, so it gets so many ahead of a chosen one

Losses = dict[float, np.ndarray]  # by SNR, [runs, frames]


@dataclass(frozen=True)
class Case:
    link: Link
    rival: str = ""  # the paper's receiver
    runs: int = 250
    hardest: int = 140  # frames that the rival gets
    others: int = 60  # further ones, at random, which would show a floor
    first_db: float = 4.5


CASES = {
    "mobile": Case(replace(COMMON, profile="mobile"), first_db=6),
    "embedded": Case(replace(COMMON, profile="embedded"), first_db=6),
    "wang": Case(replace(COMMON, profile="wang"), "vbi"),
    "ouchikh": Case(replace(COMMON, profile="ouchikh"), "vbem-mp", first_db=6),
    "ito": Case(replace(COMMON, profile="ito"), "pbigabp", 250, 100, 30, 6),
    "mehrotra": Case(replace(COMMON, profile="mehrotra"), "dabl", first_db=6),
    "mehrotra-2x2": Case(replace(COMMON, profile="mehrotra-2x2"), "dabl", 125, 50, 20),
    "chen": Case(CHEN, "em-itd", 50, 80, 30, 6),
    "chen-tdl-a": Case(
        replace(CHEN, channel="TDL-A", rays=1, doppler_hz=5540), "em-itd", 25, 200, 0, 10.5
    ),
}


@lru_cache(maxsize=1)
def send(link: Link, seed: int) -> tuple[Run, list[receivers.Frame | None]]:
    run = Run(link, seed)
    return run, run.synchronized()


def is_lost(receiver: receivers.Receiver, link: Link, seed: int, index: int, history: int) -> bool:
    run, frames = send(link, seed)
    if history:
        receiver.reset()
        for earlier in filter(None, frames[:index][-history:]):
            receiver.receive(earlier)
    return bool(frame_scores(run, index, frames[index], receiver)["per"][0])


def losses(name: str, link: Link, snr_db: float, chosen: np.ndarray) -> np.ndarray:
    """Which of the `chosen` frames [runs, frames] are lost."""
    receiver = receivers.create(name, link.format, rx_antennas=link.receive_antennas)
    link, lost = replace(link, snr_db=snr_db), np.zeros_like(chosen)
    for seed, row in enumerate(chosen):
        receiver.reset()
        for index in np.flatnonzero(row):
            lost[seed, index] = is_lost(receiver, link, seed, index, HISTORY.get(name, 0))
    print(f"  {name} at {snr_db:g} dB loses {lost.sum()} of {chosen.sum()}", flush=True)
    return lost


def climb(name: str, link: Link, snr_db: float, chosen: np.ndarray, narrow: bool) -> Losses:
    """Raise the SNR until the loss is clear of the target; if `narrow`, retry only lost frames."""
    steps = {}
    while True:
        lost = steps[snr_db] = losses(name, link, snr_db, chosen)
        if lost.mean() < TARGET / 2 or snr_db >= TOP_DB:
            return steps
        snr_db, chosen = snr_db + STEP_DB, lost if narrow else chosen


def curve(name: str, steps: Losses) -> Curve:
    scores = [np.array([lost.sum(1), np.ones_like(lost).sum(1)], float) for lost in steps.values()]
    return Curve(name, "per", list(steps), scores)


def compare(case: Case) -> None:
    everything = np.ones((case.runs, case.link.frames), bool)
    engine = climb("engine", case.link, case.first_db, everything, narrow=False)
    ours = curve("engine", engine).crossing(TARGET)
    print(f"  engine needs {ours.describe('dB')}")
    if not case.rival:
        return

    # A frame is as hard as the highest SNR at which the engine loses it.
    hardness = np.max([lost * (step + 1) for step, lost in enumerate(engine.values())], axis=0)
    rank = np.argsort(np.argsort(-hardness.ravel(), kind="stable")).reshape(hardness.shape)
    hard = rank < case.hardest
    lossy = [snr_db for snr_db, lost in engine.items() if lost.mean() > TARGET]
    start_db = case.first_db if hard.all() else max(lossy, default=case.first_db)
    rival = climb(case.rival, case.link, start_db, hard, narrow=True)
    theirs = curve(case.rival, rival).crossing(TARGET)
    print(f"  {case.rival} needs {theirs.describe('dB')}: {(theirs - ours).describe('dB')} more")
    for snr_db in sorted(engine.keys() & rival.keys()):
        a, b = engine[snr_db], rival[snr_db]
        print(f"  at {snr_db:g} dB: engine alone {np.sum(a & ~b)}, rival alone {np.sum(b & ~a)}")

    if case.others:
        others = np.zeros_like(hard)
        picks = np.random.default_rng(0).choice(np.flatnonzero(~hard), case.others, replace=False)
        others.flat[picks] = True
        print("  of the other frames:")
        losses(
            case.rival,
            case.link,
            min(s for s in rival if not rival[s].mean() > TARGET or s >= TOP_DB),
            others,
        )


def papr_db(link: Link, frames: int = 200) -> float:
    """The level above the mean power that 1 in 10,000 samples exceed, after pulse shaping."""
    bodies = Run(replace(link, frames=frames), 0).bodies(modulate_otfs)
    power = abs(_core.shape_frames(link.format, bodies, link.mcs)) ** 2
    return float(10 * np.log10(np.quantile(power, 1 - 1e-4) / power.mean()))


def speed(link: Link, receiver: str, symbols: float) -> float:
    """Symbol periods for each CPU-second, from a recording to bytes, on EVA at 15 dB."""
    frames = round(symbols / link.format.frame_length)
    signal = bench_runs.Signal(link.profile, doppler_hz=link.doppler_hz, frames=frames)
    with tempfile.TemporaryDirectory() as folder:
        bench_runs.record(signal, path := Path(folder, "signal.cf32"))
        measured = bench_runs.receive(signal, path, 1, receiver)
    return measured.symbols / measured.cpu_s


if __name__ == "__main__":
    for name in [word for word in sys.argv[1:] if word != "--speed"] or CASES:
        if name not in CASES:
            sys.exit(f"no case {name!r}; choose from {', '.join(CASES)}")
        case = CASES[name]
        print(f"{name}: PAPR {papr_db(case.link):.1f} dB")
        for receiver, symbols in ("engine", 3e6), (case.rival, 6e4):
            if receiver:
                print(f"  {receiver} does {speed(case.link, receiver, symbols):,.0f} symbols/CPU-s")
        if "--speed" not in sys.argv:
            compare(case)
