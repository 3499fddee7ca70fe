# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs tx: bytes to samples, for a file, a pipe or a radio."""

import argparse
import sys
from contextlib import ExitStack

from gnuradio import gr

from .. import radios
from ..blocks.file_ports import byte_source
from ..blocks.transmitter import transmitter
from ..io import files
from ..io.recording import ByteReader
from ..profile import load_profile
from . import labels, options
from .options import number
from .session import StatusLine, counted, guarded_stdout, run_graph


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
    radio = options.radio_of(args, args.output)
    if not radio and not args.output:
        raise ValueError("name the file for the samples, or give --radio")
    options.check_distinct([args.input], [None if radio else args.output, args.record])
    if not radio and args.output == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; send stdout to a file or a pipe")
    format = load_profile(args.profile)
    antennas, rate = format.tx_antennas, args.sample_rate or format.sample_rate
    converter = options.converter(format, rate, args.offset, sending=True)
    datatype = files.datatype_of("" if radio else args.output, args.format)

    with guarded_stdout(), ExitStack() as stack:
        sender = transmitter(
            format, args.mcs, args.packet_bytes, args.gap, args.clip_db, flush=bool(radio)
        )
        reader = stack.enter_context(ByteReader(files.open_input(args.input)))
        source = byte_source(reader, prompt=bool(radio) and not args.packet_bytes)
        chains = []
        if args.record:
            chains.append(
                [stack.enter_context(labels.recorder(args.record, format, args, antennas))]
            )
        if radio:
            chains.append(stack.enter_context(radios.sink(radio, format, datatype, converter)))
        else:
            recorder = labels.recorder(args.output, format, args, antennas, datatype, converter)
            chains.append([stack.enter_context(recorder)])
        graph = gr.top_block("gr_otfs tx")
        graph.connect(source, sender)
        for chain in chains:
            for port in range(antennas):
                graph.connect(*((block, port) for block in (sender, *chain)))

        def summary() -> str:
            return (
                f"sent {counted(sender.packets(), 'packet')} in {counted(sender.frames(), 'frame')}"
            )

        status = StatusLine(summary, bool(radio), args.quiet)

        def fall_silent() -> None:
            graph.stop()
            source.end()

        # A radio falls silent at once. A pipe has no other end than Ctrl-C, so its file is kept.
        wind_down = fall_silent if radio else source.end if reader.is_pipe else None
        blocks = [source, *(block for chain in chains for block in chain)]
        with status:
            run_graph(graph, blocks, status.update, wind_down, args.duration)
    if not args.quiet:
        print(f"{summary()}: {format.name}, {args.mcs}, {rate / 1e6:g} MS/s", file=sys.stderr)
    return 0
