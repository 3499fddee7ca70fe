#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the figures of docs/interference.md.

    measure_interference.py table [INTERFERER...]   packets delivered, with the defence and without
    measure_interference.py picture OUT.png         delivery against level and width, beside OFDM
    measure_interference.py clean                   how often a clean band is cut

An INTERFERER is text for otfs.interferer.parse, and replaces the table's own.
"""

import sys
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from gnuradio import otfs
from gnuradio.otfs import _core, receivers
from gnuradio.otfs.sim.figures import to_png
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import score_run
from gnuradio.otfs.sim.run import Run, modulate_otfs
from matplotlib.figure import Figure

LINK = Link(doppler_hz=1852, synchronizer="real", carrier_offset_hz=20e3, frames=50)
NARROW = "noise:level_db=20:width_hz=25k:frequency_hz=300k"
WIDE = "noise:level_db=20:width_hz=200k:frequency_hz=-400k"
HOPS, PULSES = "hopping:level_db=10", "pulses:level_db=30"
TABLE: list[tuple[str, dict]] = [
    (NARROW, {}),
    (WIDE, {}),
    (HOPS, {}),
    (PULSES, {}),
    ("fsk:level_db=20:frequency_hz=200k", {}),
    ("wifi:level_db=20:on_s=250u:period_s=2m", {}),
    ("wifi:level_db=20:on_s=1.5m:period_s=10m", {}),
    (f"{NARROW}+{HOPS}+{PULSES}", {}),
    (f"{NARROW}+{HOPS}+{PULSES}", {"rx_antennas": 2}),
    (f"{NARROW}+{PULSES}", {"profile": "pluto", "doppler_hz": 600}),
    (f"{NARROW}+{PULSES}", {"profile": "mimo"}),
    (f"{WIDE}+{HOPS}+{PULSES}", {"profile": "broadband"}),
    (NARROW, {"mcs": "16qam-1/2", "snr_db": 25}),
    (NARROW, {"mcs": "16qam-3/4", "snr_db": 25}),
    (PULSES, {"mcs": "16qam-3/4", "snr_db": 25}),
]
# For each panel: its title, its axis, the interferer with a gap for the value, and the values.
LEVELS_DB = [-10, -5, 0, 5, 10, 20, 30, 40, 50, 60, 70]
LEVEL = "level over the signal (dB)"
PANELS = [
    ("noise 25 kHz wide", LEVEL, "noise:level_db={}:width_hz=25k:frequency_hz=300k", LEVELS_DB),
    ("noise 200 kHz wide", LEVEL, "noise:level_db={}:width_hz=200k:frequency_hz=-400k", LEVELS_DB),
    ("125 kHz, hopping every 625 µs", LEVEL, "hopping:level_db={}", LEVELS_DB),
    ("pulses of 20 µs every 0.93 ms", LEVEL, "pulses:level_db={}", LEVELS_DB),
    (
        "noise 20 dB over the signal",
        "width (kHz)",
        "noise:level_db=20:width_hz={}k:frequency_hz=250k",
        [25, 200, 400, 500, 600, 700, 800, 900, 1000],
    ),
    (
        "a burst in each frame, 20 dB over",
        "length (µs)",
        "pulses:level_db=20:on_s={}u:period_s=1.4m",
        [20, 100, 200, 250, 300, 350, 400, 500],
    ),
]
CURVES = [  # the label, the receiver, the switch and the line
    ("OTFS", "engine", True, "C0o-"),
    ("OFDM, same front end", "ofdm", True, "C1s-"),
    ("OTFS, no defence", "engine", False, "C0:"),
    ("OFDM, no defence", "ofdm", False, "C1:"),
]


@lru_cache(maxsize=8)
def receiver_for(name: str, profile: str, antennas: int) -> receivers.Receiver:
    return receivers.create(name, otfs.load_profile(profile), rx_antennas=antennas)


def delivered(link: Link, name: str, runs: int) -> float:
    """The share of frames that decode to what was sent. One lost run of all frames ends it."""
    receiver, lost = receiver_for(name, str(link.profile), link.receive_antennas), 0.0
    for seed in range(runs):
        run = Run(link, seed)
        frames = run.synchronized(type(receiver).waveform or modulate_otfs)
        lost += score_run(run, frames, receiver)["per"][0]
        if lost == link.frames * (seed + 1):
            return 0
    return 1 - lost / (runs * link.frames)


def table(interferers: list[str]) -> None:
    print("| interferer | link | without | with |\n| --- | --- | --- | --- |")
    for text, changes in [(text, {}) for text in interferers] or TABLE:
        link = replace(LINK, interferer=text, **changes)
        off, on = (delivered(replace(link, excision=on), "engine", 8) for on in (False, True))
        print(f"| `{text}` | {changes or ''} | {off:.1%} | {on:.1%} |", flush=True)


def picture(path: str) -> None:
    figure = Figure(figsize=(12, 6.4), dpi=90, layout="constrained")
    for axes, (title, axis, text, values) in zip(figure.subplots(2, 3).flat, PANELS, strict=True):
        for label, name, excision, line in CURVES:
            shares: list[float] = []
            for value in values:
                link = replace(LINK, interferer=text.format(value), excision=excision)
                # With no defence, what has stopped the link does so at every higher value.
                stopped = not excision and shares and not shares[-1]
                shares.append(0 if stopped else 100 * delivered(link, name, 2))
            axes.plot(values, shares, line, label=label, markersize=4)
            print(
                title, label, dict(zip(values, np.round(shares).tolist(), strict=True)), flush=True
            )
        axes.set(title=title, xlabel=axis, ylabel="packets delivered (%)", ylim=(-3, 103))
        axes.grid(alpha=0.3)
    figure.axes[1].legend(loc="center right")
    Path(path).write_bytes(to_png(figure))


def clean() -> None:
    """Lone bursts of one frame, and runs of eight, each through a channel of its own."""
    print("| profile | frames | with any sample changed |\n| --- | --- | --- |")
    for name in otfs.list_profiles():
        format, rng = otfs.load_profile(name), np.random.default_rng(0)
        frames = changed = 0
        while frames * format.frame_length < 5e6:
            link = Link(name, channel=str(rng.choice(["EPA", "EVA", "ETU"])), frames=8)
            doppler_hz = format.max_doppler_hz * rng.choice([0, 0.1, 0.6, 1])
            link = replace(link, doppler_hz=doppler_hz, snr_db=rng.choice([3, 10, 20, 40]))
            seed, gap = int(rng.integers(1 << 31)), int(rng.choice([0, 3000]))
            bodies = Run(link, seed).bodies(modulate_otfs)
            sent = np.pad(_core.shape_frames(format, bodies, link.mcs, gap), ((0, 0), (3000, 0)))
            received = link.sample_channel(seed, 0.04).process(sent, flush=True)
            on, off = (_core.filter_interference(format, received, on)[0] for on in (True, False))
            period = format.frame_length * format.samples_per_symbol + gap
            changed += len(set((np.flatnonzero((on != off).any(axis=0)) - 3000) // period))
            frames += link.frames
        print(f"| `{name}` | {frames} | {changed} |", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["table", *texts]:
            table(texts)
        case ["picture", out]:
            picture(out)
        case ["clean"]:
            clean()
        case _:
            sys.exit(__doc__)
