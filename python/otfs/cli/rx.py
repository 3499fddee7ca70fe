# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs rx: samples to bytes, from a file, a pipe or a radio."""

import argparse
import json
import sys
from contextlib import ExitStack
from typing import Any

from ..io import files
from ..io.text import parse_yaml
from ..otfs_python import WAVEFORM_VERSION
from . import labels, options
from .diagnosis import Survey
from .options import MAX_ANTENNAS, number
from .reception import Reception
from .rx_input import Input
from .session import StatusLine, counted, guarded_stdout

REPORT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="a raw, SigMF or WAV file of samples; - is stdin")
    add("output", metavar="OUT", nargs="?", help="for the packets' bytes; - is stdout")
    options.add_profile(parser, default=None)
    text = "engine (the default), vbi, dabl, vbem-mp, pbigabp or em-itd"
    add("--receiver", type=str.lower, default="engine", metavar="R", help=text)
    text = "an option of the receiver, such as max_passes=4; may be repeated"
    add("--option", action="append", default=[], metavar="KEY=VALUE", help=text)
    text = "default: the recording's channels, or the profile's transmit antennas"
    add("--rx-antennas", type=number(int, 1, MAX_ANTENNAS), metavar="N", help=text)
    add("--threads", type=number(int, 1, 64), default=1, metavar="N", help="of the engine")
    add("--report", metavar="FILE", help="write counts, losses and channel figures as JSON")
    add("--quiet", action="store_true", help="print only losses and errors")
    add = options.add_samples(parser)
    add("--swap-iq", action="store_true", help="I and Q are swapped, or the spectrum mirrored")
    add("--annotate", action="store_true", help="mark the frames in the SigMF metadata")
    options.add_radio(parser)
    parser.set_defaults(offset=None)


def run(args: argparse.Namespace) -> int:
    if args.output is None:
        if not args.radio:
            raise ValueError("name the file of samples and the file for the bytes, or give --radio")
        args.input, args.output = None, args.input
    origin = Input(args)
    recording, format, live = origin.recording, origin.format, bool(origin.radio)
    inputs = [recording.path, recording.meta_path] if recording else []
    options.check_distinct([args.input, *inputs], [args.output, args.report, args.record])

    with guarded_stdout(), ExitStack() as stack:
        reception = _reception(args, origin)
        status = StatusLine(lambda: _status(reception, origin.survey), live, args.quiet)
        watchers: list[Any] = [lambda _: status.update()]
        if args.annotate and recording:
            annotator = labels.Annotator(recording, format, origin.offset_hz)
            watchers.append(stack.enter_context(annotator).add)
        report_file = args.report and stack.enter_context(files.open_output(args.report))
        origin.open(stack, reception)
        if args.record:
            recorder = labels.recorder(args.record, format, args, origin.antennas)
            reception.connect(origin.source, stack.enter_context(recorder))
        output = stack.enter_context(files.open_output(str(args.output), in_place=live))

        def write(data: bytes) -> None:
            output.write(data)
            output.flush()

        with status:
            reception.run(write, watchers, origin.wind_down, args.duration)
        report = _report(args.receiver, origin, reception)
        if report_file:
            report_file.write(json.dumps(report, indent=2).encode() + b"\n")
    if not args.quiet:
        print(_summary(report), file=sys.stderr)
    for line in report["problems"]:
        print(f"gr_otfs rx: {line}", file=sys.stderr)
    return report["status"]


def _reception(args: argparse.Namespace, origin: Input) -> Reception:
    chosen: dict[str, Any] = {}
    for option in args.option:
        if "=" not in option:
            raise ValueError(f"--option takes KEY=VALUE, and {option!r} has no '='")
        chosen |= parse_yaml(option.replace("=", ": ", 1), "--option")
    try:
        return Reception(
            origin.format,
            rx_antennas=origin.antennas,
            live=bool(origin.radio),
            receiver=args.receiver,
            threads=args.threads,
            **chosen,
        )
    except TypeError:
        if not chosen:
            raise
        given = " ".join(args.option)
        raise ValueError(f"the receiver {args.receiver} does not take {given}") from None


def _report(receiver: str, origin: Input, reception: Reception) -> dict[str, Any]:
    tally = reception.tally
    problems = tally.losses() + ([] if tally.packets else origin.diagnose())
    return {
        "version": REPORT_VERSION,
        "status": int(bool(problems)),
        "problems": problems,
        "waveform_version": WAVEFORM_VERSION,
        "profile": origin.format.name,
        "receiver": receiver,
        "rx_antennas": origin.antennas,
        "input": origin.describe(),
        **tally.as_dict(),
        "cpu_s": reception.cpu_s,
    }


def _summary(report: dict[str, Any]) -> str:
    text = f"received {counted(report['packets'], 'packet')}, {counted(report['bytes'], 'byte')}"
    text += f", from {counted(report['frames'], 'frame')}"
    for key, words in (("failed_frames", "failed the CRC"), ("dropped_frames", "dropped")):
        text += f"; {report[key]} {words}" if report[key] else ""
    if report["snr_db"] is not None:
        text += f"; SNR {report['snr_db']:.1f} dB"
        text += f", carrier offset {report['carrier_offset_hz']:+.0f} Hz"
    return text + ("; the input is cut short" if report["input"].get("truncated") else "")


def _status(reception: Reception, survey: Survey) -> str:
    tally = reception.tally
    tally.read_counters(reception.receiver)
    if not tally.latest:
        level = "" if survey.latest_db is None else f"; level {survey.latest_db:.0f} dBFS"
        return f"no frame yet{level}"
    return (
        "{} packets, {} missing, {} frames dropped | SNR {snr_db:.1f} dB, {level_db:.0f} dBFS, "
        "{carrier_offset_hz:+.0f} Hz, load {load:.0%}"
    ).format(tally.packets, tally.missing_packets, tally.dropped_frames, **tally.latest)
