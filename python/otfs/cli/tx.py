# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs tx: bytes to samples, for a file, a pipe or a radio."""

import argparse
from dataclasses import replace

from .. import link
from ..io.text import counted
from . import options
from .options import number
from .terminal import StatusLine, guarded_stdout


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="the bytes to send; - is stdin")
    add("output", metavar="OUT", nargs="?", help="a raw or SigMF file of samples; - is stdout")
    options.add_profile(parser)
    options.add_mcs(parser)
    text = "the size of a packet (default: one frame's payload)"
    add("--packet-bytes", type=number(int, 1, 65535), default=0, metavar="N", help=text)
    text = "silence after each frame, at the profile's sample rate"
    add("--gap", type=number(int, 0, 1 << 24), default=0, metavar="SAMPLES", help=text)
    add("--clip-db", type=number(float), metavar="A", help="clip at this level over the RMS")
    add("--quiet", action="store_true", help="print only errors")
    options.add_samples(parser)
    options.add_radio(parser)


def run(args: argparse.Namespace) -> int:
    to = options.place_of(args, args.output)
    settings = replace(options.settings_of(args, link.SendSettings), frequency_hz=args.frequency)
    status = StatusLine(_summary, isinstance(to, link.Radio), args.quiet)
    with guarded_stdout(), status:
        report = link.send(args.input, to, settings, status.update)
    if not args.quiet:
        details = f"{report.profile}, {args.mcs}, {report.sample_rate / 1e6:g} MS/s"
        status.say(f"{_summary(report)}: {details}")
    return 0


def _summary(report: link.SendReport) -> str:
    return f"sent {counted(report.packets, 'packet')} in {counted(report.frames, 'frame')}"
