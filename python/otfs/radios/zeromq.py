# SPDX-License-Identifier: GPL-3.0-or-later
"""A virtual radio: bare samples from a bound PUSH socket to a connected PULL socket.

GNU Radio's ZMQ PUSH Sink and PULL Source speak the same, without tags. That sink is not used here
because it neither keeps time nor sends what it holds when it closes.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pmt
import zmq

from ..blocks.file_ports import Port, interleave
from ..io.datatypes import Datatype
from ..io.recording import POLL_S, Recording
from ..io.resample import Converter
from ..otfs_python import frame_format

MESSAGE_S = 0.002
QUEUE_MESSAGES = 100
MAX_MESSAGE_BYTES = 1 << 22
# After a longer stall the clock starts afresh, where catching up would flood the receiver.
MAX_LAG_S = 0.1
LINGER_MS = 5000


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
    """The receiving end."""

    @contextmanager
    def connect() -> Iterator[Any]:
        with _socket(zmq.PULL, address) as socket:
            yield _Stream(socket)

    return Recording(address, connect, datatype)


class _PacedSink(Port):
    """Sends each sample when it would have left an antenna, and silence between bursts.

    Nothing is sent, and time stands still, until a receiver is connected.
    """

    def __init__(
        self, socket: zmq.Socket, format: frame_format, datatype: Datatype, converter: Converter
    ) -> None:
        super().__init__("otfs_paced_sink", [np.complex64] * format.tx_antennas, [])
        self._socket, self._datatype, self._converter = socket, datatype, converter
        self._rate = format.sample_rate
        size = min(max(round(MESSAGE_S * self._rate), 64), 1 << 15)
        self._silence = np.zeros((size, format.tx_antennas), np.complex64)
        self._clock = 0.0  # when the samples sent so far end
        self._in_burst = False
        self._lock = threading.Lock()

    def move(self, ports: list[np.ndarray]) -> int:
        samples = interleave([port[: len(self._silence)] for port in ports])
        self._in_burst = True
        with self._lock:
            if not self._send(samples):
                return 0
        ends = self.get_tags_in_window(0, len(samples) - 1, len(samples), pmt.intern("tx_eob"))
        self._in_burst = not ends
        return len(samples)

    def _send(self, samples: np.ndarray) -> bool:
        if not self._socket.poll(int(POLL_S * 1000), zmq.POLLOUT):
            return False
        now = time.monotonic()
        self._clock = (self._clock if now - self._clock < MAX_LAG_S else now) + len(
            samples
        ) / self._rate
        data = self._datatype.encode(self._converter.process(samples))
        if self._clock > now:
            time.sleep(self._clock - now)
        with suppress(zmq.Again):  # the receiver has just gone, which a radio would not notice
            self._socket.send(data, zmq.NOBLOCK)
        return True

    def fill_pauses(self, closing: threading.Event) -> None:
        period_s = len(self._silence) / self._rate
        while not closing.wait(period_s):
            with self._lock:
                while not self._in_burst and time.monotonic() >= self._clock + period_s:
                    if closing.is_set() or not self._send(self._silence):
                        break

    def send_silence(self, samples: int) -> None:
        with self._lock:
            while samples > 0 and self._send(self._silence):
                samples -= len(self._silence)


@contextmanager
def paced_sink(
    address: str, format: frame_format, datatype: Datatype, converter: Converter
) -> Iterator[Port]:
    """The transmitting end."""
    with _socket(zmq.PUSH, address) as socket:
        sink, closing = _PacedSink(socket, format, datatype, converter), threading.Event()
        filler = threading.Thread(target=sink.fill_pauses, args=[closing], daemon=True)
        filler.start()
        try:
            yield sink
        finally:
            closing.set()
            filler.join()
        # The receiver looks a little past the end of a frame before it lets go of it.
        sink.send_silence(2 * format.frame_length * format.samples_per_symbol + (1 << 14))
