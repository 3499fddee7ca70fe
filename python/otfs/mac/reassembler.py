# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half of selective repeat: pieces become packets, once each, and in a flow's order.

The sender names the packet that each must follow, so a gap holds up only its own flow. Every number
lies within PACKET_WINDOW of the floor, which bounds the memory whatever the pieces say.
"""

from collections.abc import Callable

from .header import MAX_PACKET_BYTES, Piece


class _Partial:
    def __init__(self) -> None:
        self.data = bytearray(MAX_PACKET_BYTES)
        self.filled = 0  # a bit for each byte
        self.length = self.follows = 0


class Reassembler:
    """`count(reason)` is told of each piece or packet that is thrown away."""

    def __init__(self, count: Callable[[str], None]) -> None:
        self.floor = 0
        self._count = count
        self._partial: dict[int, _Partial] = {}
        self._whole: set[int] = set()
        self._delivered: set[int] = set()
        self._waiting_for: dict[int, list[tuple[int, bytes]]] = {}

    def add(self, floor: int, pieces: tuple[Piece, ...]) -> list[bytes]:
        """Take in one frame. Returns the packets that may now be delivered."""
        ready: list[bytes] = []
        for number in range(self.floor, floor):
            if self._partial.pop(number, None):
                self._count("incomplete")
            self._release(number, ready)
            self._whole.discard(number)
            self._delivered.discard(number)
        self.floor = floor
        for piece in pieces:
            self._add(floor + piece.number, piece, ready)
        return ready

    def close(self) -> None:
        for _ in range(len(self._partial) + len(self._whole) - len(self._delivered)):
            self._count("incomplete")

    def _add(self, number: int, piece: Piece, ready: list[bytes]) -> None:
        if number in self._whole:
            return self._count("duplicate")
        packet, follows = piece.data, piece.follows
        if piece.offset or not piece.last:
            partial = self._partial.get(number) or self._partial.setdefault(number, _Partial())
            end = piece.offset + len(piece.data)
            partial.data[piece.offset : end] = piece.data
            partial.filled |= (1 << end) - (1 << piece.offset)
            partial.follows = partial.follows or piece.follows
            if piece.last:
                partial.length = end
            if partial.filled != (1 << partial.length) - 1:
                return None
            packet, follows = bytes(partial.data[: partial.length]), partial.follows
        self._partial.pop(number, None)
        self._whole.add(number)
        previous = number - follows
        if follows and previous >= self.floor and previous not in self._delivered:
            return self._waiting_for.setdefault(previous, []).append((number, packet))
        ready.append(packet)
        self._delivered.add(number)
        return self._release(number, ready)

    def _release(self, number: int, ready: list[bytes]) -> None:
        """Deliver what waited for this packet, and what waited for that."""
        released = self._waiting_for.pop(number, [])
        while released:
            number, packet = released.pop()
            ready.append(packet)
            self._delivered.add(number)
            released += self._waiting_for.pop(number, ())
