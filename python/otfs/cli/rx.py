# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs rx: samples to bytes, from a file, a pipe or a radio."""

import argparse
from dataclasses import replace
from typing import Any

from .. import link
from ..interference_report import brief
from ..io.text import counted, parse_yaml
from ..link.settings import MAX_ANTENNAS
from ..link.tally import Tally
from . import options
from .options import number
from .terminal import StatusLine, guarded_stdout


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="a raw, SigMF or WAV file of samples; - is stdin")
    add("output", metavar="OUT", nargs="?", help="for the packets' bytes; - is stdout")
    options.add_profile(parser, default=None)
    text = "engine (the default), vbi, dabl, vbem-mp, pbigabp or em-itd"
    add("--receiver", default="engine", metavar="R", help=text)
    text = "an option of the receiver, such as max_passes=4; may be repeated"
    add("--option", action="append", default=[], metavar="KEY=VALUE", help=text)
    text = "default: the recording's channels, or the profile's transmit antennas"
    add("--rx-antennas", type=number(int, 1, MAX_ANTENNAS), metavar="N", help=text)
    add("--threads", type=number(int, 1, 64), default=1, metavar="N", help="of the engine")
    text = "leave other users of the band in the samples"
    add("--no-excision", dest="excision", action="store_false", help=text)
    add("--report", metavar="FILE", help="write counts, losses and channel figures as JSON")
    add("--quiet", action="store_true", help="print only losses and errors")
    add = options.add_samples(parser)
    add("--swap-iq", action="store_true", help="I and Q are swapped, or the spectrum mirrored")
    add("--annotate", action="store_true", help="mark the frames in the SigMF metadata")
    options.add_radio(parser)


def run(args: argparse.Namespace) -> int:
    samples, output = (None, args.input) if args.output is None else (args.input, args.output)
    source = options.place_of(args, samples)
    settings = options.settings_of(args, link.ReceiveSettings)
    settings = replace(settings, options=_receiver_options(args.option))
    status = StatusLine(_status, isinstance(source, link.Radio), args.quiet)
    with guarded_stdout(), status:
        report = link.receive(source, output, settings, status.update)
    if not args.quiet:
        status.say(_summary(report))
    for line in report.problems:
        status.say(f"gr_otfs rx: {line}")
    return report.status


def _receiver_options(pairs: list[str]) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for pair in pairs:
        if "=" not in pair:
            raise ValueError(f"--option takes KEY=VALUE, and {pair!r} has no '='")
        chosen |= parse_yaml(pair.replace("=", ": ", 1), "--option")
    return chosen


def _summary(report: link.ReceiveReport) -> str:
    text = f"received {counted(report.packets, 'packet')}, {counted(report.bytes, 'byte')}"
    text += f", from {counted(report.frames, 'frame')}"
    text += f"; {report.failed_frames} failed the CRC" if report.failed_frames else ""
    text += f"; {report.dropped_frames} dropped" if report.dropped_frames else ""
    if report.snr_db is not None:
        text += f"; SNR {report.snr_db:.1f} dB, carrier offset {report.carrier_offset_hz:+.0f} Hz"
    text += "; the input is cut short" if report.input.get("truncated") else ""
    return "\n".join([text, *(f"cut interference: {phrase}" for phrase in report.interferers)])


def _status(tally: Tally) -> str:
    cause = tally.latest_cause and f"cause of loss: {tally.latest_cause}"
    band = "; ".join(filter(None, [brief(tally.latest_interference), cause]))
    return "\n".join(filter(None, [_link_status(tally), band]))


def _link_status(tally: Tally) -> str:
    if not tally.latest:
        level_db = tally.input_level_db
        return "no frame yet" + ("" if level_db is None else f"; level {level_db:.0f} dBFS")
    return (
        "{} packets, {} missing, {} frames dropped | SNR {snr_db:.1f} dB, {level_db:.0f} dBFS, "
        "{carrier_offset_hz:+.0f} Hz, load {load:.0%}"
    ).format(tally.packets, tally.missing_packets, tally.dropped_frames, **tally.latest)
