# SPDX-License-Identifier: GPL-3.0-or-later
"""A virtual radio: bare samples from a bound PUSH socket to a connected PULL socket.

GNU Radio's ZMQ PUSH Sink and PULL Source speak the same, without tags. The sink sends each sample
when it would have left an antenna, and silence between bursts.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import zmq

from .. import _core
from ..io.datatypes import Datatype
from ..io.recording import Recording
from .driver import Driver, Range, Tuning
from .earlier_names import paced_sink  # noqa: F401
from .settings import RadioError

# Each message wakes threads at both ends, so they are long unless the caller sets `buffer_s`. That
# does not delay a lone burst, whose last message is cut short.
LONG_MESSAGE_S = 0.015
MESSAGE_SAMPLES = Range(64, 1 << 17, 1)
# A receiver looks past the end of a frame before it lets go of it. No frame format needs more.
CLOSING_S, CLOSING_SAMPLES = 0.005, 1 << 15
# For the sockets that Python reads and writes, outside a flowgraph.
MESSAGE_S = 0.002
QUEUE_MESSAGES, MAX_MESSAGE_BYTES, LINGER_MS = 100, 1 << 22, 5000
# After a longer stall a clock starts afresh, where catching up would flood the receiver.
MAX_LAG_S = 0.1


class ZeroMQ(Driver):
    label = "the ZeroMQ socket"

    def rates(self, wanted: float) -> list[Range]:
        return [Range(wanted, wanted)]

    def set_rate(self, rate: float) -> None:
        self._rate = rate

    def tune(self, frequency_hz: float, bandwidth_hz: float, antenna: str | None) -> None:
        """A socket carries baseband."""

    def set_gain(self, gain_db: float | None) -> None:
        """The samples keep their level."""

    def read_back(self, channel: int) -> Tuning:
        return Tuning(self._rate)

    def blocks(self, rate: float) -> list[Any]:
        settings = self.settings
        most = min(
            MESSAGE_SAMPLES.high, MAX_MESSAGE_BYTES // self.channels // settings.datatype.size
        )
        size = round(
            min(MESSAGE_SAMPLES.at_least((settings.buffer_s or LONG_MESSAGE_S) * rate), most)
        )
        try:
            if self.sends:
                silence = settings.datatype.encode(np.zeros(1)).tobytes()
                self.block = _core.zeromq_sink(
                    settings.name, self.channels, silence, rate, size, settings.wait_for_peer
                )
            else:
                self.block = _core.zeromq_source(
                    settings.name, self.channels, settings.datatype.size
                )
        except RuntimeError as error:
            advice = "try one like tcp://127.0.0.1:5555"
            raise RadioError(f"{settings.name}: {error}; {advice}") from None
        self.transfer_samples = size
        return [self.block]

    def end(self) -> bool:
        if not self.sends:
            self.block.end()
        return not self.sends

    def close(self, wait: bool) -> None:
        if not self.sends:
            self.block.close()
        else:
            self.block.close(round(CLOSING_S * self._rate) + CLOSING_SAMPLES if wait else 0)


@contextmanager
def _socket(kind: int, address: str) -> Iterator[zmq.Socket]:
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.hwm, socket.maxmsgsize = QUEUE_MESSAGES, MAX_MESSAGE_BYTES
        socket.linger = LINGER_MS if kind == zmq.PUSH else 0
        try:
            (socket.bind if kind == zmq.PUSH else socket.connect)(address)
        except zmq.ZMQError as error:
            cause = zmq.strerror(error.errno)
            raise OSError(f"{address}: {cause}; try one like tcp://127.0.0.1:5555") from None
        yield socket


class _Stream:
    """A PULL socket, read like a pipe that never ends."""

    def __init__(self, socket: zmq.Socket) -> None:
        self._socket = socket
        self._held = memoryview(b"")

    def seekable(self) -> bool:
        return False

    def fileno(self) -> int:
        raise OSError("a ZeroMQ socket is not a file")

    def ready(self, wait_s: float) -> bool:
        if not self._held and self._socket.poll(round(wait_s * 1000)):
            self._held = memoryview(self._socket.recv())
        return bool(self._held)

    def readinto(self, buffer: memoryview) -> int:
        count = min(len(buffer), len(self._held))
        buffer[:count], self._held = self._held[:count], self._held[count:]
        return count


def recording(address: str, datatype: Datatype) -> Recording:
    """The receiving end, for a reader that is no flowgraph."""

    @contextmanager
    def connect() -> Iterator[Any]:
        with _socket(zmq.PULL, address) as socket:
            yield _Stream(socket)

    return Recording(address, connect, datatype)
