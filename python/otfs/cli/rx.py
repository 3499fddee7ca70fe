# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs rx: samples to bytes, from a file, a pipe or a radio."""

import argparse
import json
import sys
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from .. import radios
from ..io import files
from ..io.recording import Recording
from ..io.text import parse_yaml
from ..otfs_python import WAVEFORM_VERSION, frame_format
from . import labels, options
from .diagnosis import Survey, diagnose
from .options import number
from .reception import Playback, Reception
from .session import StatusLine, counted, guarded_stdout

REPORT_VERSION = 1
MAX_ANTENNAS = 4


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
    radio = options.radio_of(args, args.input)
    recording = _recording(args, radio)
    format = labels.format_for(recording, args.profile)
    antennas = _antennas(args.rx_antennas, recording, format)
    inputs = [args.input, *([recording.path, recording.meta_path] if recording else [])]
    options.check_distinct(inputs, [args.output, args.report, args.record])
    reception = _reception(args, format, antennas, live=bool(radio))

    with guarded_stdout(), ExitStack() as stack:
        report_file = args.report and stack.enter_context(files.open_output(args.report))
        output = stack.enter_context(files.open_output(str(args.output), in_place=bool(radio)))
        survey = Survey(format, lambda: not reception.tally.frames)
        status = StatusLine(lambda: _status(reception, survey), bool(radio), args.quiet)
        watchers: list[Any] = [lambda _: status.update()]
        recorder = args.record and labels.recorder(args.record, format, args, antennas)
        taps = [stack.enter_context(recorder)] if recorder else []
        playback, offset_hz = None, 0.0
        if recording:
            rate = args.sample_rate or recording.sample_rate or format.sample_rate
            recording = replace(
                recording, channels=recording.channels or antennas, sample_rate=rate
            )
            offset_hz = labels.offset_for(recording, args.offset)
            converter = options.converter(format, rate, offset_hz, False, args.swap_iq)
            playback = stack.enter_context(Playback(recording, antennas, converter, survey.add))
            source = playback.block
            if args.annotate:
                watchers += [
                    stack.enter_context(labels.Annotator(recording, format, offset_hz)).add
                ]
        else:
            assert radio
            source = radios.source(radio, format, antennas)
            taps.append(survey.sink(antennas))
        for sink in (reception.receiver, *taps):
            reception.connect(source, sink)

        def write(data: bytes) -> None:
            output.write(data)
            output.flush()

        def end_input() -> None:
            source.ending = True

        # Ctrl-C is how a stream ends, and what came is kept. It abandons a file.
        endless = end_input if playback and playback.reader.is_pipe else None
        try:
            reception.run(
                write, watchers, endless if playback else reception.graph.stop, args.duration
            )
        finally:
            status.clear()

        report = _report(args, format, antennas, reception, recording, playback)
        if not reception.tally.packets:
            if recording and playback and not playback.watched:
                survey.read(recording)
            settings = recording, offset_hz, args.swap_iq
            report["problems"] += diagnose(survey, reception.tally, format, *settings)
        report["status"] = int(bool(report["problems"]))
        if report_file:
            report_file.write(json.dumps(report, indent=2).encode() + b"\n")
    if not args.quiet:
        print(_summary(report), file=sys.stderr)
    for line in report["problems"]:
        print(f"gr_otfs rx: {line}", file=sys.stderr)
    return report["status"]


def _recording(args: argparse.Namespace, radio: radios.Settings | None) -> Recording | None:
    """Where the samples come from, unless from hardware."""
    if radio is None:
        if args.input == "-" and sys.stdin.isatty():
            raise ValueError("stdin is a terminal; pipe samples into it, or name a file")
        return files.find_recording(args.input, args.format)
    if args.annotate:
        raise ValueError("--annotate needs a file; use --record, and annotate that afterwards")
    if not radios.is_address(radio.name):
        return None
    from ..radios import zeromq

    return zeromq.recording(radio.name, files.datatype_of("", args.format))


def _antennas(asked: int | None, recording: Recording | None, format: frame_format) -> int:
    if not recording or not recording.channels:
        return asked or format.tx_antennas
    if asked and asked > recording.channels:
        have = counted(recording.channels, "channel")
        raise ValueError(f"--rx-antennas is {asked}, and {recording.name} has {have}")
    return asked or min(recording.channels, MAX_ANTENNAS)


def _reception(
    args: argparse.Namespace, format: frame_format, antennas: int, live: bool
) -> Reception:
    chosen: dict[str, Any] = {}
    for option in args.option:
        if "=" not in option:
            raise ValueError(f"--option takes KEY=VALUE, and {option!r} has no '='")
        chosen |= parse_yaml(option.replace("=", ": ", 1), "--option")
    try:
        return Reception(
            format, None, antennas, live, receiver=args.receiver, threads=args.threads, **chosen
        )
    except TypeError:
        if not chosen:
            raise
        given = " ".join(args.option)
        raise ValueError(f"the receiver {args.receiver} does not take {given}") from None


def _report(
    args: argparse.Namespace,
    format: frame_format,
    antennas: int,
    reception: Reception,
    recording: Recording | None,
    playback: Playback | None,
) -> dict[str, Any]:
    source: dict[str, Any] = {"name": args.radio or args.input}
    if recording and playback:
        source |= {
            "format": recording.datatype.name,
            "sample_rate": recording.sample_rate,
            "samples": playback.samples,
            "truncated": playback.reader.truncated,
        }
    return {
        "version": REPORT_VERSION,
        "waveform_version": WAVEFORM_VERSION,
        "profile": format.name,
        "receiver": args.receiver,
        "rx_antennas": antennas,
        "input": source,
        **reception.tally.as_dict(),
        "cpu_s": reception.cpu_s,
        "problems": reception.tally.losses(),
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
