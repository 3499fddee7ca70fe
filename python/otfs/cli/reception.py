# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph of `rx`, `demo` and `bench`: a source, otfs.receiver, and the account of it."""

import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _core
from ..blocks.file_ports import fill_by_chunks, sample_source
from ..blocks.receiver import receiver
from ..io.datatypes import CF32
from ..io.recording import Recording, SampleReader
from ..io.resample import Converter
from ..otfs_python import frame_format
from .session import POLL_S, run_graph
from .tally import FRAME_KEYS, PACKET_KEYS, Tally


class Playback(AbstractContextManager["Playback"]):
    """A recording as the source `block`. Only if `watched` does `watch` see the samples."""

    def __init__(
        self,
        recording: Recording,
        antennas: int = 1,
        converter: Converter | None = None,
        watch: Callable[[np.ndarray, np.ndarray], None] | None = None,
    ) -> None:
        converter = converter or Converter()
        self.reader = SampleReader(recording)
        self._plain_samples = 0 if converter.stages else _plain_samples(recording)
        self.watched = not self._plain_samples
        if self._plain_samples:
            path = str(recording.path)
            self.block = blocks.file_source(CF32.size, path, False, 0, self._plain_samples)
            fill_by_chunks(self.block, 1)
        else:
            self.block = sample_source(self.reader, antennas, converter, watch)

    @property
    def samples(self) -> int:
        """After the end: how many were read, on each channel."""
        return self._plain_samples or self.reader.samples

    def __exit__(self, *error: object) -> None:
        self.reader.__exit__(*error)


def _plain_samples(recording: Recording) -> int:
    """The length of a file that holds whole cf32 samples of one channel and nothing else; or 0."""
    if not recording.path or recording.datatype != CF32 or (recording.channels or 1) > 1:
        return 0
    size = recording.path.stat().st_size
    whole = recording.segments in ([(0, None)], [(0, size)]) and size % CF32.size == 0
    return size // CF32.size if whole and str(recording.path).isprintable() else 0


class Reception:
    """`source` is a block with a port for each antenna. Keywords go to otfs.receiver.

    with Playback(find_recording(name)) as playback:
        tally = Reception(format, playback.block, threads=2).run()
    """

    def __init__(
        self,
        format: frame_format,
        source: Any = None,
        rx_antennas: int = 1,
        live: bool = False,
        **options: Any,
    ) -> None:
        self.graph = gr.top_block("gr_otfs rx")
        self.receiver = receiver(format, rx_antennas=rx_antennas, live=live, **options)
        self.tally = Tally()
        self.cpu_s = self.wall_s = 0.0  # of the run, without the start-up
        self._live, self._antennas = live, rx_antennas
        self._blocks: list[Any] = []
        self._packets = _core.message_log(PACKET_KEYS)
        self._frames = _core.message_log(FRAME_KEYS)
        self.graph.msg_connect(self.receiver, "pdus", self._packets, "in")
        self.graph.msg_connect(self.receiver, "stats", self._frames, "in")
        if source is not None:
            self.connect(source, self.receiver)

    def connect(self, *chain: Any) -> None:
        """Join blocks on every antenna's port. An error of a file's block then ends the run."""
        self._blocks += chain
        for port in range(self._antennas):
            self.graph.connect(*((block, port) for block in chain))

    def run(
        self,
        write: Callable[[bytes], Any] | None = None,
        watchers: Iterable[Callable[[dict[str, np.ndarray]], None]] = (),
        wind_down: Callable[[], None] | None = None,
        duration_s: float | None = None,
    ) -> Tally:
        """Hand the packets' bytes to `write`, and columns of `stats` to `watchers`, in batches."""

        def step() -> None:
            packets, data = self._packets.take(POLL_S if self._live else 0)
            if write and data:
                write(data)
            self.tally.add_packets(packets, len(data))
            frames = dict(zip(FRAME_KEYS, self._frames.take()[0].T, strict=True))
            for watcher in (self.tally.add_frames, *watchers):
                watcher(frames)

        cpu_s, wall_s = time.process_time(), time.monotonic()
        run_graph(self.graph, self._blocks, step, wind_down, duration_s, step_waits=self._live)
        self.cpu_s, self.wall_s = time.process_time() - cpu_s, time.monotonic() - wall_s
        self.tally.read_counters(self.receiver)
        return self.tally
