# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph from the command line: signals, errors and the status line."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

from ..blocks.file_ports import Port

POLL_S = 0.05
STOP_S = 5


@contextmanager
def guarded_stdout() -> Iterator[None]:
    """Keep stdout for `sys.stdout` alone. GNU Radio logs there, which would corrupt a pipe."""
    older = sys.stdout
    older.flush()
    with open(os.dup(1), "w") as sys.stdout:
        os.dup2(2, 1)
        try:
            yield
        finally:
            os.dup2(sys.stdout.fileno(), 1)
            sys.stdout = older


def run_graph(
    graph: gr.top_block,
    blocks: Iterable[Any] = (),
    step: Callable[[], None] | None = None,
    wind_down: Callable[[], None] | None = None,
    duration_s: float | None = None,
    step_waits: bool = False,
) -> None:
    """Run to the end, calling `step` all the while and once after; raise what `blocks` met.

    Ctrl-C, SIGTERM or the end of `duration_s` calls `wind_down`, which is to end the flowgraph.
    Without one, or at a second signal, KeyboardInterrupt is raised.
    `step_waits` says that `step` itself blocks until it has work, for at most POLL_S.
    """
    ports = [block for block in blocks if isinstance(block, Port)]
    signals: list[int] = []

    def on_signal(number: int, _: Any) -> None:
        signals.append(number)
        if not wind_down or len(signals) > 1:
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
                if wind_down and (signals or time.monotonic() > deadline):
                    wind_down()
        except BaseException as error:
            graph.stop()
            for port in ports:
                port.end()
            if not ended.wait(STOP_S if isinstance(error, KeyboardInterrupt) else None):
                os._exit(130)  # a block is stuck in a pipe that nobody reads
            raise


@contextmanager
def _handling(handler: Callable[[int, Any], None]) -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    older = {n: signal.signal(n, handler) for n in (signal.SIGINT, signal.SIGTERM) if main}
    try:
        yield
    finally:
        for number, previous in older.items():
            signal.signal(number, previous)


class StatusLine:
    """Redrawn in place on a terminal. A log gets a line every few seconds, and only if `live`."""

    def __init__(self, text: Callable[[], str], live: bool, quiet: bool) -> None:
        self._text, self._terminal = text, sys.stderr.isatty()
        self._period_s = 0.5 if self._terminal else 5
        shown = not quiet and (live or self._terminal)
        self._due = time.monotonic() + (self._period_s if shown else float("inf"))
        self._drawn = False

    def update(self) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._period_s
            self._drawn = self._terminal
            text = self._text()
            if self._terminal:
                columns = os.get_terminal_size(2).columns or 80
                sys.stderr.write(f"\r{text[: columns - 1]}\033[K")
            else:
                sys.stderr.write(text + "\n")

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        if self._drawn:
            sys.stderr.write("\r\033[K")


def counted(count: int, noun: str) -> str:
    """`1 frame`, `2 frames`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
