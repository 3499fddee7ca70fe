# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending half of selective repeat: packets are cut to fit frames, and lost bytes go again."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from .fair_queue import FairQueue, Queued
from .header import LENGTH_BYTES, PACKET_WINDOW, PIECE_BYTES, Piece

# Even with a third of all frames lost, this gives up on one piece in half a million.
MAX_TRIES = 12
MIN_PIECE_BYTES = 8  # a shorter one is not worth its header, unless it ends a packet
MAX_BEGUN = 4  # packets that may be part sent, each interrupted by a new flow's


class _Packet:
    def __init__(self, queued: Queued, number: int, follows: int) -> None:
        self.data, self.flow, self.arrived_s = queued
        self.number, self.follows = number, follows
        self.unacknowledged_bytes = len(self.data)
        self.settled = False  # acknowledged in full, or given up
        self.given_up = False


class Span(NamedTuple):
    """Bytes of a packet. Each byte is in one span at a time: waiting, or in a frame."""

    packet: _Packet
    start: int
    end: int
    tries: int  # so far


class Segmenter:
    def __init__(
        self, queue: FairQueue, max_age_s: float, drop: Callable[[bytes, str], None]
    ) -> None:
        self._queue, self._max_age_s, self._drop = queue, max_age_s, drop
        self.floor = 0  # the oldest packet that is not settled
        self._known_floor = 0  # the newest floor that the peer is known to have heard
        self._urgent_floor = 0  # the peer waits for packets below this that will never come
        self._window: deque[_Packet] = deque()  # from the known floor on
        self._newest_of_flow: dict[bytes, int] = {}
        self._lost: deque[Span] = deque()
        self._begun: list[Span] = []  # a stack

    def has_data(self) -> bool:
        return bool(self._lost or self._begun or (self._queue.packets and self._has_room()))

    def must_tell_floor(self) -> bool:
        """Whether the floor needs a frame of its own, if there is no data to carry it."""
        behind = self._known_floor < self._urgent_floor or not self._has_room()
        return behind and self._known_floor < self.floor

    def waiting_bytes(self) -> int:
        """The room that all waiting data would need in one frame."""
        spans = (*self._lost, *self._begun)
        headers = (len(spans) + self._queue.packets) * (PIECE_BYTES + LENGTH_BYTES) - LENGTH_BYTES
        return max(self._queue.bytes + sum(s.end - s.start for s in spans) + headers, 0)

    def next_tries(self) -> int:
        """How often the data that goes next has been lost."""
        return self._lost[0].tries if self._lost else 0

    def fill(self, room_bytes: int, now_s: float) -> list[Span]:
        """The spans for one frame: what was lost first, then new flows, then the rest."""
        spans: list[Span] = []
        room_bytes -= PIECE_BYTES
        while room_bytes >= (MIN_PIECE_BYTES if spans else 1) and (span := self._next(now_s)):
            packet, start, end, tries = span
            if end - start > room_bytes:
                end = start + room_bytes
                put_back = self._lost.appendleft if tries else self._begun.append
                put_back(span._replace(start=end))
            spans.append(Span(packet, start, end, tries))
            room_bytes -= end - start + LENGTH_BYTES + PIECE_BYTES
        return spans

    def piece(self, span: Span) -> Piece:
        packet, start, end, _ = span
        data, follows = packet.data[start:end], 0 if start else packet.follows
        return Piece(packet.number - self.floor, start, data, end == len(packet.data), follows)

    def acknowledge(self, spans: list[Span], floor: int) -> list[int]:
        """A frame with these spans and this floor arrived. Returns the sizes of whole packets."""
        sizes = []
        for packet, start, end, _ in spans:
            packet.unacknowledged_bytes -= end - start
            if not packet.unacknowledged_bytes and not packet.settled:
                sizes.append(len(packet.data))
                self._settle(packet)
        while self._known_floor < floor:
            packet = self._window.popleft()
            self._known_floor += 1
            if self._newest_of_flow[packet.flow] == packet.number:
                del self._newest_of_flow[packet.flow]
        return sizes

    def lose(self, spans: list[Span], now_s: float) -> None:
        for span in spans:
            if span.packet.settled:
                continue
            if span.tries + 1 >= MAX_TRIES:
                self._give_up(span.packet, "too_many_tries")
            elif now_s - span.packet.arrived_s > self._max_age_s:
                self._give_up(span.packet, "too_old")
            else:
                self._lost.append(span._replace(tries=span.tries + 1))

    def close(self) -> None:
        """Count each packet that may not have come out at the far end."""
        for packet in self._window:
            # The peer holds a whole packet back for as long as an earlier one of its flow is out.
            held = packet.follows and packet.number - packet.follows >= self._known_floor
            if not packet.settled or (held and not packet.given_up):
                self._drop(packet.data, "link_lost")

    def _has_room(self) -> bool:
        return len(self._window) < PACKET_WINDOW

    def _next(self, now_s: float) -> Span | None:
        if self._lost:
            return self._lost.popleft()
        # At the lowest MCS a full packet takes tens of frames, and a ping need not wait for them.
        interrupt = 0 < len(self._begun) < MAX_BEGUN and self._queue.has_new_flow()
        may_begin = (interrupt or not self._begun) and self._has_room()
        if may_begin and (queued := self._queue.pop(now_s)):
            return Span(self._number(queued), 0, len(queued.data), 0)
        return self._begun.pop() if self._begun else None

    def _number(self, queued: Queued) -> _Packet:
        number = self._known_floor + len(self._window)
        previous = self._newest_of_flow.get(queued.flow, number)
        self._newest_of_flow[queued.flow] = number
        self._window.append(_Packet(queued, number, number - previous))
        return self._window[-1]

    def _give_up(self, packet: _Packet, reason: str) -> None:
        self._drop(packet.data, reason)
        packet.given_up = True
        self._lost = deque(span for span in self._lost if span.packet is not packet)
        self._begun = [span for span in self._begun if span.packet is not packet]
        self._urgent_floor = max(self._urgent_floor, packet.number + 1)
        self._settle(packet)

    def _settle(self, packet: _Packet) -> None:
        packet.settled = True
        end = self._known_floor + len(self._window)
        while self.floor < end and self._window[self.floor - self._known_floor].settled:
            self.floor += 1
