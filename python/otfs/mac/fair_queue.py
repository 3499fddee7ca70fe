# SPDX-License-Identifier: GPL-3.0-or-later
"""Where packets wait: flow queueing (RFC 8290), with CoDel (RFC 8289) on each flow."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from .flows import flow_of

QUANTUM_BYTES = 1500  # what a flow may send in one round
# With CoDel at work only a flood gets here. It is 0.3 s of full packets at 20 Mb/s.
MAX_PACKETS = 512


class Queued(NamedTuple):
    data: bytes
    flow: bytes
    arrived_s: float


class _Flow:
    def __init__(self, key: bytes) -> None:
        self.key = key
        self.packets: deque[Queued] = deque()
        self.bytes = 0
        self.credit_bytes = QUANTUM_BYTES
        self.late_since_s: float | None = None  # since when every packet has waited too long
        self.dropping = False
        self.drops = 0  # in this spell of dropping
        self.next_drop_s = -math.inf


class FairQueue:
    """`drop(packet, reason)` is told of each packet that goes in and will not come out."""

    def __init__(self, max_age_s: float, drop: Callable[[bytes, str], None]) -> None:
        self.target_s = 0.005  # the standing delay that CoDel allows
        self.packets = self.bytes = 0
        self._max_age_s, self._drop = max_age_s, drop
        self._flows: dict[bytes, _Flow] = {}
        # A flow that has just begun goes first, for one quantum. That is what keeps a ping fast.
        self._new: deque[_Flow] = deque()
        self._old: deque[_Flow] = deque()

    def push(self, packet: bytes, now_s: float) -> None:
        key = flow_of(packet)
        flow = self._flows.get(key)
        if flow is None:
            if len(self._flows) >= 2 * MAX_PACKETS:
                self._forget_empty_flows()
            flow = self._flows[key] = _Flow(key)
            self._new.append(flow)
        flow.packets.append(Queued(packet, key, now_s))
        flow.bytes += len(packet)
        self.packets, self.bytes = self.packets + 1, self.bytes + len(packet)
        if self.packets > MAX_PACKETS:
            self._shed()

    def has_new_flow(self) -> bool:
        return any(flow.packets and flow.credit_bytes > 0 for flow in self._new)

    def pop(self, now_s: float) -> Queued | None:
        while flows := self._new or self._old:
            flow = flows[0]
            if flow.credit_bytes <= 0:
                flow.credit_bytes += QUANTUM_BYTES
                self._old.append(flows.popleft())
            elif packet := self._codel(flow, now_s):
                flow.credit_bytes -= len(packet.data)
                return packet
            elif flows is self._new:
                # By way of the old flows, or one that kept emptying could starve them.
                self._old.append(flows.popleft())
            else:
                del self._flows[flows.popleft().key]
        return None

    def expire(self, now_s: float) -> None:
        """Drop what has grown too old, as it does while the link is down."""
        for flow in self._flows.values():
            self._expire(flow, now_s)

    def _expire(self, flow: _Flow, now_s: float) -> None:
        while flow.packets and now_s - flow.packets[0].arrived_s > self._max_age_s:
            self._drop(self._take(flow).data, "too_old")

    def _take(self, flow: _Flow) -> Queued:
        packet = flow.packets.popleft()
        flow.bytes -= len(packet.data)
        self.packets, self.bytes = self.packets - 1, self.bytes - len(packet.data)
        return packet

    def _shed(self) -> None:
        """Drop from the longest flows, and enough at once that a flood seldom pays for a sort."""
        for flow in sorted(self._flows.values(), key=lambda flow: -len(flow.packets)):
            for _ in range((len(flow.packets) + 1) // 2):
                self._drop(self._take(flow).data, "queue_full")
                if self.packets <= MAX_PACKETS * 7 // 8:
                    return

    def _forget_empty_flows(self) -> None:
        self._new = deque(flow for flow in self._new if flow.packets)
        self._old = deque(flow for flow in self._old if flow.packets)
        self._flows = {flow.key: flow for flow in (*self._new, *self._old)}

    def _codel(self, flow: _Flow, now_s: float) -> Queued | None:
        """The flow's next packet. While its delay stands over the target, drop ever more often."""
        # The interval is to cover a round trip, and on a slow link the queue is most of that.
        interval_s = max(0.1, 3 * self.target_s)
        self._expire(flow, now_s)
        while flow.packets:
            packet = self._take(flow)
            if now_s - packet.arrived_s < self.target_s or flow.bytes <= QUANTUM_BYTES:
                flow.late_since_s, flow.dropping = None, False
                return packet
            if flow.late_since_s is None:
                flow.late_since_s = now_s
            if now_s < (flow.next_drop_s if flow.dropping else flow.late_since_s + interval_s):
                return packet
            if flow.dropping:
                flow.drops += 1
            else:
                # Soon after a spell of dropping, start near the rate that ended it.
                recent = now_s - flow.next_drop_s < 8 * interval_s
                flow.drops = max(flow.drops - 2, 1) if recent else 1
                flow.dropping, flow.next_drop_s = True, now_s
            flow.next_drop_s += interval_s / math.sqrt(flow.drops)
            self._drop(packet.data, "codel")
        return None
