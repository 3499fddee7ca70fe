# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a link. Packets, frames and the time go in; frames, packets and events come out."""

import math
from collections import deque
from collections.abc import Mapping
from random import Random
from typing import Any

from . import header
from .fair_queue import FairQueue
from .handshake import Handshake, Keys
from .header import Data, Hello, OtherVersion, Rejected
from .rate_control import ladder
from .session import Frame, Session, Shared
from .statistics import Statistics
from .timers import Timers

DEFAULT_NETWORK = "otfs"


class Endpoint:
    """It has no clock and does no I/O, so a test can run hours of a link in seconds.

    Give packets to `send`, and what the receiver decodes to `receive`. Call `next_frame` whenever
    the transmitter has room and `due_s()` has come. Times are in seconds, and never go back.

    payload_bytes: a frame's payload at each MCS that may be used.
    frame_s: a frame's time on the air.
    network: any name or number. Only stations with the same one pair up.
    take_turns: for one frequency. Both stations take turns if either asks to.
    seed: for tests. Stations must differ in it, also from one start to the next.
    """

    def __init__(
        self,
        payload_bytes: Mapping[str, int],
        frame_s: float,
        network: str | int = DEFAULT_NETWORK,
        take_turns: bool = False,
        seed: int | None = None,
    ) -> None:
        self.counts = Statistics()
        self.events: deque[str] = deque(maxlen=16)  # sentences for the user, who takes them out
        self._network, self._take_turns = header.network_number(network), take_turns
        self._timers, random = Timers(frame_s), Random(seed)
        self._queue = FairQueue(self._timers.packet_age_s, self.drop)
        rates = ladder(payload_bytes)
        self._shared = Shared(self._queue, self.counts, self.drop, rates, frame_s, random)
        self._handshake = Handshake(self._network, take_turns, self._timers, random)
        self._session: Session | None = None
        self._peer_version: int | None = None
        self._expiry_due_s = -math.inf
        self._promised = False  # the last frame said that another would follow

    def send(self, packet: bytes, now_s: float) -> None:
        if 0 < len(packet) <= header.MAX_PACKET_BYTES:
            self._queue.push(packet, now_s)
        else:
            self.drop(packet, "bad_packet")

    def drop(self, packet: bytes, reason: str) -> None:
        """Every packet given to `send` reaches the peer or comes here. A few may do both."""
        self.counts.drop(reason)

    def receive(self, frame: bytes, now_s: float, snr_db: float | None = None) -> list[bytes]:
        """Take any bytes that came over the air. Returns the packets to deliver."""
        try:
            parsed = header.parse(frame)
            if isinstance(parsed, Data):
                known = snr_db is not None and math.isfinite(snr_db)
                return self._hear_data(parsed, now_s, snr_db if known else None)
            if isinstance(parsed, Hello):
                self._hear_hello(parsed, now_s)
            else:
                self._hear_other_version(parsed)
        except Rejected as rejected:
            self.counts.discard(rejected.reason)
            if rejected.reason == "inconsistent":
                self._end_session("the peer contradicts itself")
        return []

    def due_s(self) -> float:
        """When `next_frame` has a frame, unless a packet or a frame comes in before."""
        if self._promised:
            return -math.inf
        return self._session.due_s() if self._session else self._handshake.due_s

    def next_frame(self, now_s: float, booked_s: float = -math.inf) -> Frame | None:
        """A frame, if one is due, as one always is after a frame that says `more`.

        Earlier frames take the air until `booked_s`.
        """
        self.expire(now_s)
        if now_s < self.due_s():
            return None
        if self._session:
            frame = self._session.next_frame(now_s, max(now_s, booked_s))
        else:
            frame = Frame(self._handshake.hello(now_s), self._shared.rates[0].mcs)
        self._promised = frame.more
        return frame

    def expire(self, now_s: float) -> None:
        """Give up on a silent peer and on old packets. `next_frame` does this too."""
        if self._session and now_s - self._session.heard_s > self._timers.session_s:
            self._end_session(f"nothing heard for {self._timers.session_s:.2g} s")
        if now_s >= self._expiry_due_s:
            self._expiry_due_s = now_s + self._timers.keepalive_s
            self._queue.expire(now_s)

    def close(self) -> None:
        """Count what has not been delivered."""
        self._end_session("this station has stopped")
        self._queue.expire(math.inf)

    def statistics(self, now_s: float) -> dict[str, Any]:
        session = self._session
        if session:
            state = "up" if now_s - session.heard_s < self._timers.doubt_s else "silent"
        else:
            heard = now_s - self._handshake.heard_s < self._timers.session_s
            state = "answering" if heard else "searching"
        return self.counts.as_dict(now_s, state) | {
            "takes_turns": bool(session.turns) if session else self._take_turns,
            "round_trip_s": round(session.timers.round_trip_s, 4) if session else None,
            "queued_packets": self._queue.packets,
            "peer_version": self._peer_version,
        }

    def _hear_data(self, frame: Data, now_s: float, snr_db: float | None) -> list[bytes]:
        if not self._session and (keys := self._handshake.hear_data(frame)):
            self._begin_session(keys, frame.frames_left is not None, now_s)
        if not self._session:
            raise Rejected("foreign")
        return self._session.receive(frame, now_s, snr_db)

    def _hear_hello(self, hello: Hello, now_s: float) -> None:
        self._handshake.screen(hello)
        if self._session:
            if hello.epoch == self._handshake.peer_epoch:
                return  # our first frame has yet to reach it
            if now_s - self._session.heard_s < self._timers.doubt_s:
                raise Rejected("foreign")  # a third station, or a recording
            self._end_session("the peer has started afresh")
        if keys := self._handshake.hear_hello(hello, now_s):
            self._begin_session(keys, hello.takes_turns, now_s)

    def _hear_other_version(self, hello: OtherVersion) -> None:
        if hello.network != self._network:
            raise Rejected("foreign")
        if hello.version != self._peer_version and not self._session:
            self._peer_version = hello.version
            self.events.append(
                f"a station on this network speaks version {hello.version} of the link protocol, "
                f"and this one version {header.VERSION}; install the same release at both ends"
            )
        raise Rejected("other_version")

    def _begin_session(self, keys: Keys, peer_takes_turns: bool, now_s: float) -> None:
        self._session = Session(keys, self._take_turns or peer_takes_turns, self._shared, now_s)
        self._peer_version = header.VERSION
        self.counts.begin_session()
        self.events.append("link up")

    def _end_session(self, why: str) -> None:
        if self._session:
            self._session.close()
            self._session = None
            self.events.append(f"link down: {why}")
