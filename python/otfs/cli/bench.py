# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs bench: whole receivers, from a recording to bytes, beside GNU Radio's OFDM receiver."""

import argparse
import json
from typing import Any

from ..link.bench import Signal, measure
from ..link.bench.rows import DEFAULT, row_keys
from . import options
from .options import number
from .terminal import guarded_stdout


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_profile(parser)
    options.add_mcs(parser)
    add("--snr-db", type=number(float, -20, 100), default=15.0, metavar="DB", help="default: 15")
    add("--doppler-hz", type=number(float, 0), default=1852.0, metavar="HZ", help="default: 1852")
    add("--frames", type=number(int, 1, 10**6), default=2000, metavar="N", help="default: 2000")
    add("--repeats", type=number(int, 1, 99), default=3, metavar="N", help="at most; default: 3")
    add("--all", action="store_true", help="measure every row; a few minutes")
    add("--rows", metavar="A,B", help=f"measure these, from {', '.join(row_keys())}")
    add("--json", action="store_true", help="print the figures as JSON")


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
    print()
    for name, row in report["cases"].items():
        if "against" in row:
            cost, speed = row["times_the_cost"], row["times_the_speed"]
            print(f"{name:26} {cost:.2f} x the CPU and {speed:.2f} x the speed of {row['against']}")
            if beside := row.get("times_the_cost_side_by_side"):
                print(f"{'':26} {beside:.2f} x the CPU while the two share one core")
    for prefix, name in (("", report["profile"]), ("broadband_", "broadband")):
        if stages_s := report[f"{prefix}stage_s_per_frame"]:
            print(f"\nMicroseconds a frame on {name}. The rest is file, messages and scheduler.")
            for stage, seconds in stages_s.items():
                print(f"  {stage:24}{seconds * 1e6:6.0f}")


def run(args: argparse.Namespace) -> int:
    base = Signal(args.profile, args.mcs, args.snr_db, args.doppler_hz, args.frames)
    keys = args.rows.lower().replace(",", " ").split() if args.rows else DEFAULT
    with guarded_stdout():
        report = measure(base, row_keys() if args.all else keys, args.repeats)
    if args.json:
        print(json.dumps(report, indent=2))
    else:
        _print(report)
    return 0
