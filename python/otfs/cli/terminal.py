# SPDX-License-Identifier: GPL-3.0-or-later
"""What a running command does with stdout and stderr."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def guarded_stdout() -> Iterator[None]:
    """Keep stdout for `sys.stdout` alone. GNU Radio logs there, which would corrupt a pipe."""
    older = sys.stdout
    older.flush()
    with open(os.dup(1), "w", errors="replace") as sys.stdout:
        os.dup2(2, 1)
        try:
            yield
        finally:
            os.dup2(sys.stdout.fileno(), 1)
            sys.stdout = older


def _show(text: str) -> None:
    try:
        sys.stderr.write(text)
    except OSError:  # a terminal that has closed must not cost the run its files
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def _columns() -> int:
    with suppress(OSError):
        return os.get_terminal_size(2).columns or 80
    return 80


class StatusLine:
    """Redrawn in place on a terminal. A log gets a line every few seconds, and only if `live`."""

    def __init__(self, text: Callable[..., str], live: bool, quiet: bool) -> None:
        self._text, self._terminal = text, sys.stderr.isatty()
        self._period_s = 0.5 if self._terminal else 5
        shown = not quiet and (live or self._terminal)
        self._due = time.monotonic() + (self._period_s if shown else float("inf"))
        self._lines_drawn = 0

    def update(self, *state: object) -> None:
        """Draw `text(*state)`, if that is due. It may have several lines."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._period_s
            text = self._text(*state)
            if self._terminal:
                columns = _columns()
                lines = [line[: columns - 1] for line in text.split("\n")]
                _show(self._erasure() + "\n".join(lines))
                self._lines_drawn = len(lines)
            else:
                _show(text + "\n")

    def say(self, text: str) -> None:
        """Print a line that stays."""
        _show(f"{self._erasure()}{text}\n")

    def _erasure(self) -> str:
        lines, self._lines_drawn = self._lines_drawn, 0
        return "\033[A".join(["\r\033[K"] * lines)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        _show(self._erasure())
