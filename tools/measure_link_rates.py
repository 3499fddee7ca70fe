#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Plot the link layer's goodput against SNR, beside that of every fixed MCS.

First each MCS goes through the real transmitter, channel and receiver, on the same fading, to find
which frames arrive and at what SNR. The link layer then runs on those records in virtual time, with
its queue kept full. Also prints the thresholds for python/otfs/mac/rate_control.py.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import _core
from gnuradio.otfs.mac.rate_control import THRESHOLDS_DB
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from virtual_link import FRAME_S, PAYLOADS, VirtualLink, ip_packet

Record = list[float | None]  # each frame's measured SNR, or None if it was lost
SETTLE_S, MEASURE_S = 1.5, 3


def record(mcs: str, snr_db: float, args: argparse.Namespace) -> Record:
    format = otfs.load_profile("pluto")
    data = np.random.default_rng(args.seed).integers(256, size=args.frames * PAYLOADS[mcs])
    air = otfs.channel(
        format.sample_rate,
        profile=args.channel,
        doppler_hz=args.doppler,
        snr_db=snr_db,
        samples_per_symbol=format.samples_per_symbol,
        seed=args.seed,
    )
    graph, receiver = gr.top_block(), otfs.receiver(format)
    log, sender = (
        _core.message_log(["sequence", "snr_db"]),
        otfs.transmitter(format, mcs, flush=False),
    )
    graph.connect(blocks.vector_source_b(data.tolist()), sender, air, receiver)
    graph.msg_connect(receiver, "pdus", log, "in")
    graph.run()
    heard = {int(sequence): round(snr, 1) for sequence, snr in log.take()[0]}
    return [heard.get(frame) for frame in range(args.frames)]


def share(frames: Record) -> float:
    return sum(snr is not None for snr in frames) / len(frames)


def records_at(snr_db: float, args: argparse.Namespace) -> dict[str, Record]:
    """From the top down. An MCS far out of reach counts as lost, and one under a clean as clean."""
    records: dict[str, Record] = {}
    clean = None
    for mcs in reversed(THRESHOLDS_DB):
        if THRESHOLDS_DB[mcs] > snr_db + 4:
            records[mcs] = [None] * args.frames
        else:
            records[mcs] = clean or record(mcs, snr_db, args)
            clean = records[mcs] if share(records[mcs]) > 0.995 else None
    return records


def goodput(records: dict[str, Record]) -> float:
    """In b/s of IP packets of 1500 bytes."""
    link = VirtualLink(
        lambda _, mcs, time_s: records[mcs][int(time_s / FRAME_S) % len(records[mcs])]
    )

    def feed() -> None:
        while link.statistics(0)["queued_packets"] < 5:
            link.send(0, ip_packet(1, 0, 1500))
        link.at(link.now_s + 0.01, feed)

    feed()
    link.run(SETTLE_S)
    before = link.statistics(1)["rx"]["bytes"]
    link.run(MEASURE_S)
    return 8 * (link.statistics(1)["rx"]["bytes"] - before) / MEASURE_S


def threshold_db(mcs: str, measured: dict[float, dict[str, Record]]) -> float:
    """The SNR with as many losses above it as arrivals below, by what the lowest MCS reports."""
    lowest = next(iter(THRESHOLDS_DB))
    pairs = sorted(
        (reported, snr is not None)
        for records in measured.values()
        for reported, snr in zip(records[lowest], records[mcs], strict=True)
        if reported is not None
    )
    return pairs[min(sum(not arrived for _, arrived in pairs), len(pairs) - 1)][0]


def draw(
    snrs_db: list[float], link: list[float], fixed: dict[str, list[float]], args: argparse.Namespace
) -> None:
    figure = Figure((7, 4.2), layout="constrained")
    axes = figure.subplots()
    for place, rates in enumerate(fixed.values()):
        label = None if place else "each fixed MCS: payload that arrives, with no link layer"
        axes.plot(snrs_db, np.array(rates) / 1e6, color="0.8", linewidth=0.8, label=label)
    axes.plot(snrs_db, np.max(list(fixed.values()), 0) / 1e6, "k--", label="the best of them")
    axes.plot(snrs_db, np.array(link) / 1e6, "o-", label="the link layer: IP packets delivered")
    title = (
        f"pluto, {args.channel} at {args.doppler:g} Hz; the real receiver's losses, in virtual time"
    )
    axes.set(xlabel="SNR, dB", ylabel="goodput, Mb/s", ylim=0)
    axes.set_title(title, fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    figure.savefig(args.picture, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--channel", default="EVA")
    add("--doppler", type=float, default=200, metavar="HZ")
    add("--snr", type=float, nargs="+", default=range(-1, 33, 3), metavar="DB")
    add("--frames", type=int, default=400, help="in each record")
    add("--seed", type=int, default=1)
    add("--records", type=Path, help="a file that keeps them for the next run")
    add("--picture", default="link-goodput.png")
    args = parser.parse_args()
    if args.records and args.records.exists():
        measured = {float(snr): each for snr, each in json.loads(args.records.read_text()).items()}
    else:
        measured = {snr_db: records_at(snr_db, args) for snr_db in args.snr}
        if args.records:
            args.records.write_text(json.dumps(measured))
    fixed = {
        mcs: [8 * PAYLOADS[mcs] * share(records[mcs]) / FRAME_S for records in measured.values()]
        for mcs in THRESHOLDS_DB
    }
    link = [goodput(records) for records in measured.values()]
    for row, snr_db in enumerate(measured):
        best, mcs = max((rates[row], mcs) for mcs, rates in fixed.items())
        beside = f"{link[row] / max(best, 1):.0%} of {mcs}'s {best / 1e6:.3f}"
        print(f"{snr_db:3g} dB  {link[row] / 1e6:.3f} Mb/s, {beside}")
    print("thresholds:", {mcs: threshold_db(mcs, measured) for mcs in list(THRESHOLDS_DB)[1:]})
    draw(list(measured), link, fixed, args)


if __name__ == "__main__":
    main()
