# SPDX-License-Identifier: GPL-3.0-or-later
"""The thread that gives a link layer's endpoint its clock, its packets and its frames."""

import selectors
import threading
import time
from collections.abc import Callable
from typing import Any, Protocol

import pmt
from gnuradio import gr

from ..mac.endpoint import Endpoint
from ..mac.header import MCS_NAMES
from ..mac.pacing import Pacer, RadioClock
from ..otfs_python import _core

MAX_WAITING_PDUS = 1024
PACKETS_AT_ONCE = 32  # from an interface, so that a flood cannot keep frames from going out
STATISTICS_S = 0.1
_PDUS, _FRAMES, _LINK = map(pmt.intern, ("pdus", "frames", "link"))


class Interface(Protocol):
    """A network interface, in place of the ports `pdus`."""

    def fileno(self) -> int: ...

    def read(self) -> bytes | None:
        """The next packet, if one waits."""

    def write(self, packet: bytes) -> bool:
        """Whether the packet was taken."""

    def new_drops(self) -> int:
        """Packets that were not read in time, since the last call."""


class link_layer(_core.pdu_ports):
    """Packets on `pdus` and frames on `frames`, both in and out, and statistics on `link`.

    received_s: gives the length of all samples received so far, which is the radio's clock.
    backlog_s: gives the length of the frames that the radio has not taken yet.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        pacer: Pacer,
        received_s: Callable[[], float],
        backlog_s: Callable[[], float],
    ) -> None:
        ports = ["frames", "pdus"]
        super().__init__("otfs_link_layer", ports, [*ports, "link"], MAX_WAITING_PDUS)
        self._endpoint, self._pacer, self._clock = endpoint, pacer, RadioClock()
        self._received_s, self._backlog_s = received_s, backlog_s
        self._metadata = {
            (mcs, more): pmt.to_pmt({"mcs": mcs, "more": more})
            for mcs in MCS_NAMES
            for more in (False, True)
        }
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._statistics_due_s = 0.0
        self.interface: Interface | None = None
        self.events = endpoint.events
        self.logs_events = True  # or else the block's owner takes them, and looks at `error`
        self._log = gr.logger("otfs_station")
        self.error: Exception | None = None
        self.statistics = endpoint.statistics(time.monotonic())

    def on_start(self) -> bool:
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="link layer", daemon=True)
        self._thread.start()
        return True

    def on_stop(self) -> bool:
        self._stopping = True
        self.wake()
        if self._thread:
            self._thread.join()
        return True

    def close(self) -> None:
        """Once the flowgraph has ended, count what was not delivered."""
        self._endpoint.close()
        self.statistics = self._endpoint.statistics(self._now_s(0))

    def _now_s(self, received_s: float) -> float:
        return self._clock.now_s(time.monotonic(), received_s)

    def _run(self) -> None:
        try:
            with selectors.PollSelector() as selector:
                for source in filter(None, (self, self.interface)):
                    selector.register(source, selectors.EVENT_READ)
                while not self._stopping:
                    now_s = self._now_s(self._received_s())
                    self._take_in(now_s)
                    wake_s = min(self._send_frames(now_s), self._show(now_s))
                    selector.select(wake_s - now_s)
        except Exception as error:
            self.error = error
            if self.logs_events:
                self._log.error(f"the link layer has stopped: {error!r}")

    def _take_in(self, now_s: float) -> None:
        """Frames come first: the kernel answers a packet at once, and that carries our ack."""
        endpoint, interface = self._endpoint, self.interface
        (frames, lost_frames), (packets, lost_packets) = self.take()
        for frame, snr_db in frames:
            for packet in endpoint.receive(frame, now_s, snr_db):
                if not interface:
                    self.publish(_PDUS, pmt.PMT_NIL, packet)
                elif not interface.write(packet):
                    endpoint.counts.discard("interface")
        for packet, _ in packets:
            endpoint.send(packet, now_s)
        for _ in range(PACKETS_AT_ONCE):
            if not interface or (outgoing := interface.read()) is None:
                break
            endpoint.send(outgoing, now_s)
        if lost_frames or lost_packets:
            endpoint.counts.discard("overrun", lost_frames)
            endpoint.counts.drop("interface", lost_packets)

    def _send_frames(self, now_s: float) -> float:
        """Send what is due. Returns when to look again."""
        endpoint, pacer = self._endpoint, self._pacer
        while (due_s := max(endpoint.due_s(), pacer.ready_s())) <= now_s:
            if pacer.is_backed_up(self._backlog_s()):
                return now_s + pacer.lead_s / 2
            if frame := endpoint.next_frame(now_s, pacer.booked_s):
                self.publish(_FRAMES, self._metadata[frame.mcs, frame.more], frame.data)
                pacer.book(now_s, frame.more)
        return due_s

    def _show(self, now_s: float) -> float:
        """Pass on events and statistics. Returns when those are next due."""
        if now_s >= self._statistics_due_s:
            self._statistics_due_s = now_s + STATISTICS_S
            self._endpoint.expire(now_s)
            if self.interface:
                self._endpoint.counts.drop("interface", self.interface.new_drops())
            self.statistics = self._endpoint.statistics(now_s)
            if not pmt.is_null(self.message_subscribers(_LINK)):
                self.message_port_pub(_LINK, _to_pmt(self.statistics))
        while self.events and self.logs_events:
            self._log.info(self.events.popleft())
        return self._statistics_due_s


def _to_pmt(value: Any) -> Any:
    """A dictionary leaves out what is not known."""
    if not isinstance(value, dict):
        return pmt.to_pmt(value)
    entries = pmt.make_dict()
    for key, item in value.items():
        if item is not None:
            entries = pmt.dict_add(entries, pmt.intern(key), _to_pmt(item))
    return entries
