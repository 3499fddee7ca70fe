# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving flowgraph: a source, otfs.receiver, and the account of it."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _core
from ..blocks.receiver import receiver
from ..otfs_python import frame_format
from .flowgraph import POLL_S, run_graph
from .settings import ReceiveSettings
from .tally import FRAME_KEYS, INTERFERENCE_KEYS, PACKET_KEYS, Tally

# A live link is `busy` from this many frames a second. Its packets are then written in batches,
# since waking for each would cost as much as decoding it. Lone packets are written at once.
BUSY_FRAMES_PER_S = 50
LIVE_ACCOUNT_S = 0.15  # how often a live link's figures are brought up to date


class Reception:
    """A flowgraph around otfs.receiver. `connect` a source to `receiver`, then `run`."""

    def __init__(
        self, format: frame_format, antennas: int, live: bool, settings: ReceiveSettings
    ) -> None:
        self.graph = gr.top_block("gr_otfs rx")
        options = {"excision": settings.excision, **settings.options}
        try:
            self.receiver = receiver(
                format, settings.receiver, antennas, settings.threads, live, **options
            )
        except TypeError:
            if not settings.options:
                raise
            given = " ".join(f"{key}={value}" for key, value in settings.options.items())
            raise ValueError(f"the receiver {settings.receiver} does not take {given}") from None
        self.tally = Tally(self.receiver)
        self.cpu_s = self.wall_s = 0.0  # of the run, without the start-up
        self.busy = False
        self._live, self._antennas = live, antennas
        self._blocks: list[Any] = []
        self._packets = _core.message_log(PACKET_KEYS)
        self._frames = _core.message_log(FRAME_KEYS)
        self._reports = _core.message_log(INTERFERENCE_KEYS)
        self.graph.msg_connect(self.receiver, "interference", self._reports, "in")
        self.graph.msg_connect(self.receiver, "pdus", self._packets, "in")
        self.graph.msg_connect(self.receiver, "stats", self._frames, "in")

    def connect(self, *chain: Any) -> None:
        """Join blocks on every antenna's port. An error of a file's block then ends the run."""
        self._blocks += chain
        for port in range(self._antennas):
            self.graph.connect(*((block, port) for block in chain))

    def run(
        self,
        deliver: Callable[[bytes, np.ndarray], Any] | None = None,
        watchers: Iterable[Callable[[dict[str, np.ndarray]], None]] = (),
        wind_down: Callable[[], None] | None = None,
        duration_s: float | None = None,
        stop: threading.Event | None = None,
    ) -> Tally:
        """Give `deliver` packets' bytes and rows of PACKET_KEYS, and `watchers` `stats` columns."""
        cpu_s, wall_s = time.process_time(), time.monotonic()
        accounted_at = wall_s

        def account() -> None:
            nonlocal accounted_at
            rows, now = self._frames.take()[0], time.monotonic()
            span_s, accounted_at = max(now - accounted_at, LIVE_ACCOUNT_S), now
            self.busy = len(rows) > BUSY_FRAMES_PER_S * span_s
            frames = dict(zip(FRAME_KEYS, rows.T, strict=True))
            self.tally.add_frames(frames)
            self.tally.add_interference(self._reports.take()[0])
            for watcher in watchers:
                watcher(frames)

        def step() -> None:
            if self._live and self.busy:
                time.sleep(POLL_S)
            packets, data = self._packets.take(POLL_S if self._live and not self.busy else 0)
            if deliver and data:
                deliver(data, packets)
            # Until they hear of a packet, the watchers keep copies of the input for a diagnosis.
            first = len(packets) and not self.tally.packets
            self.tally.add_packets(packets, len(data))
            if first or not self._live or time.monotonic() > accounted_at + LIVE_ACCOUNT_S:
                account()

        run_graph(self.graph, self._blocks, step, wind_down, duration_s, self._live, stop)
        if self._live:
            account()
        self.cpu_s, self.wall_s = time.process_time() - cpu_s, time.monotonic() - wall_s
        return self.tally
