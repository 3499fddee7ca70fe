# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs demo: a file crosses a fast-fading channel between two imperfect radios."""

import argparse
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from ..blocks.file_ports import byte_source, sample_sink
from ..blocks.receiver import receiver
from ..blocks.transmitter import transmitter
from ..csi import Csi
from ..io import files
from ..io.atomic import atomic_open
from ..io.datatypes import CF32
from ..io.recording import ByteReader
from ..io.resample import Converter
from ..otfs_python import channel, frame_format
from ..profile import load_profile
from . import options
from .info import describe
from .options import number
from .reception import Playback, Reception
from .session import run_graph

CARRIER_HZ, LIGHT_KMH = 4e9, 299_792_458 * 3.6
CARRIER_OFFSET_HZ, CLOCK_OFFSET_PPM = 40e3, 10
DEFAULT_BYTES, MAX_BYTES = 250_000, 4_000_000  # the recording is some 200 times the file
PICTURE_FRAMES = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, nargs="?", metavar="FILE", help="default: 250 kB of random bytes")
    options.add_mcs(parser)
    add("--snr-db", type=number(float, -20, 100), default=15.0, metavar="DB", help="default: 15")
    add("--speed-kmh", type=number(float, 0, 5000), default=500.0, metavar="V", help="default: 500")
    add("--seed", type=number(int, 0, 2**32), default=1, help="another seed gives another channel")
    add("--picture", default="otfs-demo.png", metavar="FILE", help="default: otfs-demo.png")


def run(args: argparse.Namespace) -> int:
    format = load_profile("mobile")
    options.check_distinct([args.file], [args.picture])
    if args.file:
        with open(args.file, "rb") as file:
            data = file.read(MAX_BYTES + 1)
        if not 0 < len(data) <= MAX_BYTES:
            raise ValueError(f"the demo sends 1 to {MAX_BYTES} bytes; for more, use tx and rx")
    else:
        data = np.random.default_rng(args.seed).bytes(DEFAULT_BYTES)
    doppler_hz = CARRIER_HZ * args.speed_kmh / LIGHT_KMH
    print(
        f"Sending {len(data)} bytes with the mobile profile at {args.mcs}, over EVA at "
        f"{args.speed_kmh:g} km/h ({doppler_hz:.0f} Hz at {CARRIER_HZ / 1e9:g} GHz)\n"
        f"and {args.snr_db:g} dB, with the carrier {CARRIER_OFFSET_HZ / 1e3:g} kHz off and the "
        f"clock {CLOCK_OFFSET_PPM} ppm off. The receiver is told none of this.\n",
        flush=True,
    )
    air = channel(
        format.sample_rate,
        profile="EVA",
        doppler_hz=doppler_hz,
        snr_db=args.snr_db,
        samples_per_symbol=format.samples_per_symbol,
        carrier_offset_hz=CARRIER_OFFSET_HZ,
        clock_offset_ppm=CLOCK_OFFSET_PPM,
        seed=args.seed,
    )
    received = bytearray()
    with ExitStack() as stack:
        picture = stack.enter_context(atomic_open(args.picture))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="otfs-demo-")))
        (folder / "sent").write_bytes(data)
        # The receiver runs afterwards, alone, so that the CPU time is its own.
        sent = _transmit(format, args.mcs, folder / "sent", air, folder / "air.cf32")
        with Playback(files.find_recording(str(folder / "air.cf32"))) as playback:
            reception = Reception(format, playback.block)
            tally = reception.run(received.extend)
        from .demo_picture import draw

        draw(picture, format, args.mcs, *_first_frames(format, folder / "air.cf32"))

    air_s = playback.samples / format.sample_rate
    mean = partial(_shown, tally.as_dict())
    verdict = "the file is intact" if received == data else "THE FILE IS INCOMPLETE"
    print(
        f"packets delivered  {tally.packets} of {sent}; {verdict}\n"
        f"SNR                {mean('snr_db', '.1f')} dB\n"
        f"Doppler spread     {mean('doppler_spread_hz', '.0f')} Hz RMS\n"
        f"carrier offset     {mean('carrier_offset_hz', '.0f')} Hz\n"
        f"payload rate       {8e-6 * tally.bytes / air_s:.2f} Mb/s, of "
        f"{describe(format, args.mcs)['bit_rate'] / 1e6:.2f} sent\n"
        f"receiver speed     {air_s / reception.cpu_s:.1f} times real time on one core\n"
        f"picture            {args.picture}"
    )
    return 0 if received == data else 1


def _shown(means: dict[str, float | None], key: str, style: str) -> str:
    return "unknown" if means[key] is None else f"{means[key]:{style}}"


def _transmit(format: frame_format, mcs: str, data: Path, air: channel, recording: Path) -> int:
    """Record what reaches the receiver. Returns the count of packets."""
    graph, sender = gr.top_block("gr_otfs demo"), transmitter(format, mcs, flush=False)
    with ByteReader(files.open_input(str(data))) as reader, open(recording, "wb") as file:
        source, sink = byte_source(reader), sample_sink(file, CF32, 1, Converter())
        graph.connect(source, sender, air, sink)
        run_graph(graph, [source, sink])
    return sender.packets()


def _first_frames(format: frame_format, recording: Path) -> tuple[Csi | None, np.ndarray]:
    """A channel estimate, and equalized symbols."""
    length = PICTURE_FRAMES * format.frame_length * format.samples_per_symbol
    source = blocks.vector_source_c(np.fromfile(recording, np.complex64, length))
    graph, block = gr.top_block(), receiver(format)
    symbols, estimates = blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(source, block)
    graph.connect((block, 1), symbols)
    graph.msg_connect(block, "csi", estimates, "store")
    run_graph(graph)
    count = estimates.num_messages()
    csi = Csi.from_message(estimates.get_message(count - 1)) if count else None
    return csi, np.array(symbols.data(), complex)
