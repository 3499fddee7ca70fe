# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs demo: a file crosses a fast-fading channel between two imperfect radios."""

import argparse
from pathlib import Path

import numpy as np

from ..io.files import check_distinct
from ..link.demo import CARRIER_HZ, CARRIER_OFFSET_HZ, CLOCK_OFFSET_PPM, DemoSettings, run_demo
from . import demo_link, options
from .options import number

DEFAULT_BYTES, MAX_BYTES = 250_000, 4_000_000  # the recording is some 200 times the file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, nargs="?", metavar="FILE", help="default: 250 kB of random bytes")
    options.add_mcs(parser)
    add("--snr-db", type=number(float, -20, 100), default=15.0, metavar="DB", help="default: 15")
    add("--speed-kmh", type=number(float, 0, 5000), default=500.0, metavar="V", help="default: 500")
    add("--seed", type=number(int, 0, 2**32), default=1, help="another seed gives another channel")
    add("--picture", default="otfs-demo.png", metavar="FILE", help="default: otfs-demo.png")
    add("--link", action="store_true", help="show two stations that ping, in place of the file")


def run(args: argparse.Namespace) -> int:
    settings = options.settings_of(args, DemoSettings)
    if args.link:
        if args.file:
            raise ValueError(f"--link sends pings and no file; leave out {args.file}")
        return demo_link.run(settings)
    check_distinct([args.file], [args.picture])
    if args.file:
        with open(args.file, "rb") as file:
            data = file.read(MAX_BYTES + 1)
        if not 0 < len(data) <= MAX_BYTES:
            raise ValueError(f"the demo sends 1 to {MAX_BYTES} bytes; for more, use tx and rx")
    else:
        data = np.random.default_rng(args.seed).bytes(DEFAULT_BYTES)
    print(
        f"Sending {len(data)} bytes with the mobile profile at {args.mcs}, over EVA at "
        f"{args.speed_kmh:g} km/h ({settings.doppler_hz:.0f} Hz at {CARRIER_HZ / 1e9:g} GHz)\n"
        f"and {args.snr_db:g} dB, with the carrier {CARRIER_OFFSET_HZ / 1e3:g} kHz off and the "
        f"clock {CLOCK_OFFSET_PPM} ppm off. The receiver is told none of this.\n",
        flush=True,
    )
    demo = run_demo(data, settings)
    report = demo.received
    verdict = "the file is intact" if demo.intact else "THE FILE IS INCOMPLETE"
    print(
        f"packets delivered  {report.packets} of {demo.packets_sent}; {verdict}\n"
        f"SNR                {_shown(report.snr_db, '.1f')} dB\n"
        f"Doppler spread     {_shown(report.doppler_spread_hz, '.0f')} Hz RMS\n"
        f"carrier offset     {_shown(report.carrier_offset_hz, '.0f')} Hz\n"
        f"payload rate       {8e-6 * report.bytes / demo.air_s:.2f} Mb/s, of "
        f"{demo.bit_rate_sent / 1e6:.2f} sent\n"
        f"receiver speed     {demo.air_s / report.cpu_s:.1f} times real time on one core\n"
        f"picture            {args.picture}"
    )
    return 0 if demo.intact else 1


def _shown(value: float | None, style: str) -> str:
    return "unknown" if value is None else f"{value:{style}}"
