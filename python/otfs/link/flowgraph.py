# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph to its end, whether that is the input's end, an error or a signal."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

from ..blocks.file_ports import Port

POLL_S = 0.05
STOP_S = 5


def run_graph(
    graph: gr.top_block,
    blocks: Iterable[Any] = (),
    step: Callable[[], None] | None = None,
    wind_down: Callable[[], None] | None = None,
    duration_s: float | None = None,
    step_waits: bool = False,
    stop: threading.Event | None = None,
) -> None:
    """Run to the end, calling `step` all the while and once after; raise what `blocks` met.

    Ctrl-C, SIGTERM, SIGHUP, `stop` or the end of `duration_s` calls `wind_down`, which is to end
    the flowgraph. Without one, or at a second signal, KeyboardInterrupt is raised.
    `step_waits` says that `step` itself blocks until it has work, for at most POLL_S.
    """
    ports = [block for block in blocks if isinstance(block, Port)]
    signals: list[int] = []
    # Leaving while the flowgraph starts or stops would abort the program, so a signal then waits.
    running = False

    def on_signal(number: int, _: Any) -> None:
        nonlocal running
        signals.append(number)
        # A closing terminal and its shell each send SIGHUP, which is no sign of impatience.
        if running and (not wind_down or (len(signals) > 1 and number != signal.SIGHUP)):
            running = False
            raise KeyboardInterrupt

    ended = threading.Event()

    def wait() -> None:
        graph.wait()
        ended.set()

    deadline = time.monotonic() + (duration_s or float("inf"))
    with _handling(on_signal):
        graph.start()
        threading.Thread(target=wait, daemon=True).start()
        try:
            running = True
            while running:
                running = not ended.wait(0 if step_waits else POLL_S)
                if step:
                    step()
                for port in ports:
                    if port.error:
                        raise port.error
                if signals or (stop and stop.is_set()) or time.monotonic() > deadline:
                    if not wind_down:
                        raise KeyboardInterrupt
                    wind_down()
        except BaseException as error:
            running = False
            graph.stop()
            for port in ports:
                port.end()
            while not ended.wait(STOP_S):
                if signals or isinstance(error, KeyboardInterrupt):
                    os._exit(130)  # a block is stuck in a pipe that nobody reads
            raise


@contextmanager
def stop_requests(stop: threading.Event | None) -> Iterator[Callable[[], bool]]:
    """For a plain loop: gives whether `stop` is set or a signal has come. A second interrupts."""
    signals: list[int] = []

    def on_signal(number: int, _: Any) -> None:
        signals.append(number)
        if len(signals) > 1:
            raise KeyboardInterrupt

    with _handling(on_signal):
        yield lambda: bool(signals or (stop and stop.is_set()))


@contextmanager
def _handling(handler: Callable[[int, Any], None]) -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()

    def on_hangup(number: int, frame: Any) -> None:
        older[signal.SIGHUP] = signal.SIG_IGN  # a repeat must not stop the files being completed
        handler(number, frame)

    older = {n: signal.signal(n, handler) for n in (signal.SIGINT, signal.SIGTERM) if main}
    if main and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # not so under nohup
        older[signal.SIGHUP] = signal.SIG_DFL
        signal.signal(signal.SIGHUP, on_hangup)
    try:
        yield
    finally:
        for number, previous in older.items():
            signal.signal(number, previous)
