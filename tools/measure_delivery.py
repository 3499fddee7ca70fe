#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the table "Packets delivered" of docs/results.md.

Each row is `gr_otfs tx | gr_otfs channel | gr_otfs rx`, on frames sent back to back with one packet
in each. A packet counts if its bytes arrive unchanged. Run it after `source tools/setup.sh`.
"""

import argparse
import random
import re
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from gnuradio import otfs

COMMAND = [sys.executable, str(Path(__file__).resolve().parent.parent / "apps" / "gr_otfs")]
EVA = "--channel EVA --doppler 1852"
POOR = f"{EVA} --dc-offset -10 --iq-image -25 --linewidth 10"
SENT_LEVEL_DB = -14
# Ahead of the first frame, so that the receiver has to find it in noise.
LEAD_SAMPLES = range(2000, 6000)


@dataclass(frozen=True)
class Row:
    label: str
    channel: str  # flags of gr_otfs channel
    mcs: str
    snr_db: float
    offset_khz: float
    clock_ppm: float
    profile: str = "mobile"
    sending: str = ""  # further flags of gr_otfs tx


def poor_front_end(bits: int, level_db: int, offset_khz: float) -> Row:
    flags = f"{POOR} --adc-bits {bits} --output-gain {level_db - SENT_LEVEL_DB}"
    label = f"EVA, a poor front end, {bits} bits at {level_db} dBFS"
    return Row(label, flags, "qpsk-1/2", 15, offset_khz, 20)


ROWS = [
    Row("noise only", "", "qpsk-1/2", 4, 125, 50),
    Row("noise only", "", "64qam-3/4", 30, -125, -50),
    Row("EVA", EVA, "qpsk-1/2", 6.5, 120, 50),
    Row("EVA", EVA, "qpsk-1/2", 8, 120, -50),
    Row("EVA", EVA, "qpsk-1/2", 10, -120, 50),
    Row("EVA", EVA, "16qam-3/4", 17, -120, -50),
    Row("EVA", EVA, "16qam-3/4", 19, -120, 50),
    Row("EVA", EVA, "16qam-3/4", 22, 77, -50),
    Row("EVA, clipped at 3 dB", EVA, "16qam-3/4", 18, 40, 20, sending="--clip-db 3"),
    Row("EVA, 1 x 2", f"{EVA} --rx-antennas 2", "qpsk-1/2", 6, 40, 20),
    Row("EVA, `mimo` 2 x 2", EVA, "qpsk-1/2", 13, 40, 20, "mimo"),
    poor_front_end(8, -6, -40),
    poor_front_end(8, -20, 0),
    poor_front_end(12, -60, 40),
    Row(
        "NTN-TDL-D, drifting by 600 Hz/s",
        "--channel NTN-TDL-D --doppler 1852 --carrier-drift 600",
        "qpsk-1/2",
        12,
        48,
        25,
    ),
    Row("EVA, `broadband`", EVA, "qpsk-1/2", 7, 120, 20, "broadband"),
    Row("EVA, `broadband`", EVA, "qpsk-1/2", 10, -120, -20, "broadband"),
    Row("EVA, `broadband`", EVA, "16qam-3/4", 20, 40, 20, "broadband"),
]


def deliver(row: Row, frames: int, seed: int, folder: Path) -> tuple[int, int]:
    """The numbers of packets that arrive unchanged, and that arrive wrong."""
    format, rng = otfs.load_profile(row.profile), random.Random(seed)
    size = otfs._core.frame_codec(format.data_symbols, row.mcs).payload_bytes
    packets = [rng.randbytes(size) for _ in range(frames)]
    (folder / "sent").write_bytes(b"".join(packets))
    antennas = re.search(r"--rx-antennas \d", row.channel)

    def command(name: str, flags: str, *places: object) -> list[str]:
        return [
            *COMMAND,
            name,
            "--quiet",
            "--profile",
            row.profile,
            *flags.split(),
            *map(str, places),
        ]

    air = f"--snr {row.snr_db} --carrier-offset {row.offset_khz}k --clock-offset {row.clock_ppm}"
    tx = command("tx", f"--mcs {row.mcs} {row.sending}", folder / "sent", "-")
    channel = command("channel", f"{row.channel} {air} --seed {seed}", "-", "-")
    rx = command("rx", antennas[0] if antennas else "", "-", "-")
    with (
        open(folder / "received", "wb") as output,
        subprocess.Popen(channel, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as middle,
        subprocess.Popen(rx, stdin=middle.stdout, stdout=output, stderr=subprocess.PIPE) as last,
    ):
        assert middle.stdin and middle.stdout
        middle.stdout.close()
        middle.stdin.write(bytes(8 * format.tx_antennas * rng.choice(LEAD_SAMPLES)))
        middle.stdin.flush()
        with subprocess.Popen(tx, stdout=middle.stdin) as first:
            middle.stdin.close()
            errors = last.communicate()[1].decode()
    # rx ends with 1 when packets are missing.
    if first.returncode or middle.returncode or last.returncode not in (0, 1):
        raise SystemExit(f"{errors}a command failed in the row {row.label!r}")
    data = (folder / "received").read_bytes()
    received = {data[start : start + size] for start in range(0, len(data), size)}
    return len(received & set(packets)), len(received - set(packets))


def cells(row: Row) -> str:
    offsets = f"{row.offset_khz:g} kHz, {row.clock_ppm:g} ppm"
    return f"| {row.label} | {row.mcs} | {row.snr_db:g} dB | {offsets} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    text = "a row's number, or a part of its text, such as broadband (default: all)"
    parser.add_argument("rows", nargs="*", metavar="ROW", help=text)
    parser.add_argument("--frames", type=int, default=1000, help="in each row (default: 1000)")
    parser.add_argument("--seed", type=int, default=0, help="row n has this seed plus n")
    parser.add_argument("--list", action="store_true", help="number the rows, and run nothing")
    args = parser.parse_args()
    if args.frames < 1 or args.seed < 0:
        parser.error("--frames must be 1 or more, and --seed 0 or more")
    rows = dict(enumerate(ROWS, 1))
    chosen = set() if args.rows else set(rows)
    for word in args.rows:
        found = {n for n in rows if (word == str(n) if word.isdigit() else word in cells(rows[n]))}
        chosen |= found or parser.error(f"no row is {word!r}; see --list")
    if args.list:
        print("\n".join(f"{number:2} {cells(rows[number])}" for number in sorted(chosen)))
        return 0

    print("| channel | MCS | SNR | carrier and clock offset | delivered |\n" + "| --- " * 5 + "|")
    all_wrong = 0
    for number in sorted(chosen):
        with tempfile.TemporaryDirectory() as folder:
            right, wrong = deliver(rows[number], args.frames, args.seed + number, Path(folder))
        all_wrong += wrong
        print(f"{cells(rows[number])} {right}{f', and {wrong} wrong' * bool(wrong)} |", flush=True)
    cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    print(f"{args.frames} frames in each row; {cpu_s:.0f} CPU-seconds", file=sys.stderr)
    return 1 if all_wrong else 0


if __name__ == "__main__":
    sys.exit(main())
