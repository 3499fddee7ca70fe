# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block `published_receiver` does with one frame, in its own process or in another."""

import multiprocessing
import signal
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection

import numpy as np
from threadpoolctl import ThreadpoolController

from ..csi import Csi
from ..receivers import Frame, Receiver, ReceiverError
from ..receivers.checks import name_of, receive_checked
from ..receivers.decoder import Decoder


@dataclass(frozen=True)
class Report:
    """A `Detection` in the size that the block's outputs need."""

    llrs: np.ndarray
    symbols: np.ndarray
    payload: bytes | None
    csi: Csi
    stats: dict[str, float]


def _measure(csi: Csi, samples: np.ndarray) -> dict[str, float]:
    """The `stats` keys that follow from the channel estimate."""
    noise = max(float(csi.noise_power), 1e-30)
    signal = max(float(np.mean(abs(samples) ** 2)) - noise, 1e-3 * noise)
    profile = np.sum(abs(csi.taps) ** 2, axis=(0, 1, 3)) + 1e-30
    delay_variance = np.cov(np.arange(len(profile)), aweights=profile, bias=True)
    # A Doppler spectrum of RMS width w decorrelates by 2 (pi w t)^2 over a short time t.
    later, earlier = csi.taps[..., 1:], csi.taps[..., :-1]
    norms = np.linalg.norm(later) * np.linalg.norm(earlier)
    lost = max(1 - abs(np.vdot(earlier, later)) / norms, 0) if norms else 0
    return {
        "snr_db": float(10 * np.log10(signal / noise)),
        "delay_spread_s": float(np.sqrt(delay_variance) * csi.tap_spacing_s),
        "doppler_spread_hz": float(np.sqrt(lost / 2) / (np.pi * csi.step_s)),
    }


class Worker:
    """One receiver. After a frame that it fails on, it starts afresh."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver, self._decoder = receiver, Decoder(receiver.format)
        self._failed, self._libraries = False, ThreadpoolController()

    def receive(self, frame: Frame, first: bool) -> Report:
        """`first` says that the frame is unrelated to all before it."""
        began_s, format = time.thread_time(), self._receiver.format
        if first or self._failed:
            self._receiver.reset()
            frame = replace(frame, timing=frame.timing and replace(frame.timing, contiguous=False))
        self._failed = True
        with self._libraries.limit(limits=1):  # on matrices so small, BLAS's threads only spin
            found = receive_checked(self._receiver, frame)
        csi = Csi.from_taps(format, np.asarray(found.taps), found.noise_power)
        if not all(
            np.isfinite(x).all() for x in (found.symbols, found.llrs, csi.taps, csi.noise_power)
        ):
            raise ReceiverError(
                f"{name_of(type(self._receiver))} returned a value that is not finite"
            )
        self._failed = False
        self._decoder.begin(frame)
        payload = found.payload
        if payload is None and self._decoder.can_decode:
            payload = self._decoder.decode(found.llrs)
        stats = _measure(csi, frame.samples) | {"passes": int(found.iterations)}
        stats |= {key: np.asarray(value).item() for key, value in found.stats.items()}
        stats["load"] = (time.thread_time() - began_s) * format.symbol_rate / format.frame_length
        return Report(found.llrs, found.symbols, payload, csi, stats)


def _serve(worker: Worker, pipe: Connection, parents_end: Connection) -> None:
    """Ctrl-C is the parent's to handle. However it ends, its end of the pipe then closes."""
    parents_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with suppress(EOFError, OSError):
        while True:
            arguments = pipe.recv()
            try:
                answer: Report | str = worker.receive(*arguments)
            except Exception as error:
                answer = str(error)
            pipe.send(answer)


class WorkerProcess:
    """A `Worker` in a process of its own, since Python's threads take turns on one core.

    It is forked, so the receiver's class may come from anywhere, a flowgraph's snippet too.
    """

    def __init__(self, receiver: Receiver) -> None:
        if "fork" not in multiprocessing.get_all_start_methods():
            raise ValueError("this system cannot fork, so a Python receiver takes threads=1")
        self._receiver = receiver
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("fork")
        self._pipe, theirs = context.Pipe()
        arguments = Worker(self._receiver), theirs, self._pipe
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        theirs.close()
        self._end = weakref.finalize(self, self._process.terminate)

    def receive(self, frame: Frame, first: bool) -> Report:
        try:
            self._pipe.send((frame, first))
            answer = self._pipe.recv()
        except (EOFError, OSError):
            self._end()
            self._process.join()
            status = self._process.exitcode
            self._start()
            answer = f"{name_of(type(self._receiver))} ended its process, with status {status}"
        if isinstance(answer, str):
            raise ReceiverError(answer)
        return answer
