# SPDX-License-Identifier: GPL-3.0-or-later
"""Results appear whole or not at all: write beside the target, then rename."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any


@contextmanager
def atomic_open(path: str | Path, mode: str = "wb") -> Iterator[IO[Any]]:
    """Open `path` for writing, as "wb" or as UTF-8 text with "w".

    The file takes its name when the block ends without an exception; until then an older file of
    that name stands. A device or a named pipe is written in place.
    """
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        older = os.stat(path)
    except FileNotFoundError:
        older = None
    if older and not stat.S_ISREG(older.st_mode):
        with open(path, mode, **options) as file:
            yield file
        return
    target = Path(os.path.realpath(path))  # a symbolic link keeps pointing at the result
    partial = target.with_name(f".{target.name[:60]}.{os.urandom(4).hex()}.part")
    try:
        with open(partial, mode, **options) as file:
            if older:
                os.fchmod(file.fileno(), stat.S_IMODE(older.st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        if error.errno and str(error.filename) in (str(partial), "None"):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: str | Path, text: str) -> None:
    """Replace a file with UTF-8 text, in one step."""
    with atomic_open(path, "w") as file:
        file.write(text)
