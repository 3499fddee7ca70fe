# SPDX-License-Identifier: GPL-3.0-or-later
"""What a running command does with stdout and stderr."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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


class StatusLine:
    """Redrawn in place on a terminal. A log gets a line every few seconds, and only if `live`."""

    def __init__(self, text: Callable[..., str], live: bool, quiet: bool) -> None:
        self._text, self._terminal = text, sys.stderr.isatty()
        self._period_s = 0.5 if self._terminal else 5
        shown = not quiet and (live or self._terminal)
        self._due = time.monotonic() + (self._period_s if shown else float("inf"))
        self._drawn = False

    def update(self, *state: object) -> None:
        """Draw `text(*state)`, if that is due."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._period_s
            self._drawn = self._terminal
            text = self._text(*state)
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
