# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of a virtual radio, for samples that are passed on from elsewhere."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import zmq
from zmq.utils.monitor import recv_monitor_message

from ..io.recording import POLL_S
from .zeromq import MAX_LAG_S, MESSAGE_S, _socket

MAX_MESSAGE_SAMPLES = 1 << 15


class Relay:
    """A bound PUSH socket.

    A live source keeps its own time, and what it sends while no receiver is connected is lost, as
    on the air. Any other is paced, and waits for a receiver. A slow receiver holds both back.
    """

    def __init__(
        self,
        socket: zmq.Socket,
        events: zmq.Socket,
        pace_hz: float | None,
        stopped: Callable[[], bool],
    ) -> None:
        self._socket, self._events = socket, events
        self._pace_hz, self._stopped = pace_hz, stopped
        self._connections = 0
        self._clock = 0.0  # when the samples sent so far end
        self.unheard_samples = 0

    def wait_for_receiver(self) -> None:
        while not (self._stopped() or self._has_room()):
            pass
        if not self._has_receiver():  # it connected before the socket was watched
            self._connections = 1

    def send(self, rows: np.ndarray) -> None:
        """Send bytes [sample, byte]."""
        size = MAX_MESSAGE_SAMPLES
        if self._pace_hz:
            size = min(max(round(MESSAGE_S * self._pace_hz), 64), size)
        for first in range(0, len(rows), size):
            message = rows[first : first + size]
            if self._pace_hz:
                self._wait_for_end_of(len(message) / self._pace_hz)
            if not self._deliver(message):
                self.unheard_samples += len(message)

    def _wait_for_end_of(self, duration_s: float) -> None:
        now = time.monotonic()
        self._clock = (self._clock if now - self._clock < MAX_LAG_S else now) + duration_s
        if self._clock > now and not self._stopped():
            time.sleep(self._clock - now)

    def _deliver(self, message: np.ndarray) -> bool:
        while True:
            try:
                self._socket.send(message, zmq.NOBLOCK)
                return True
            except zmq.Again:
                if self._stopped() or not (self._pace_hz or self._has_receiver()):
                    return False
                self._has_room()

    def _has_room(self) -> bool:
        return bool(self._socket.poll(round(POLL_S * 1000), zmq.POLLOUT))

    def _has_receiver(self) -> bool:
        """A PUSH socket refuses alike when its queue is full and when nobody is there."""
        while self._events.poll(0):
            event = recv_monitor_message(self._events)["event"]
            self._connections += 1 if event == zmq.EVENT_ACCEPTED else -1
        return self._connections > 0


@contextmanager
def relay(address: str, pace_hz: float | None, stopped: Callable[[], bool]) -> Iterator[Relay]:
    """`pace_hz` is the sample rate, or None for a live source."""
    watched = zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED
    with _socket(zmq.PUSH, address) as socket, socket.get_monitor_socket(watched) as events:
        try:
            yield Relay(socket, events, pace_hz, stopped)
        finally:
            socket.disable_monitor()
            if stopped():
                socket.linger = 0
