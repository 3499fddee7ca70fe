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
    options: dict[str, Any] = {}
    if "b" not in mode:  # an ASCII locale hands UTF-8 arguments over as surrogates
        options = {"encoding": "utf-8", "errors": "surrogateescape", "newline": ""}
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
        unnamed = _unnamed_file(target.parent)
        with open(partial if unnamed is None else unnamed, mode, **options) as file:
            if older:
                os.fchmod(file.fileno(), stat.S_IMODE(older.st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
            if unnamed is not None:
                # A descriptor, which the absolute path overrides, makes Python follow the link.
                os.link(f"/proc/self/fd/{unnamed}", partial, src_dir_fd=unnamed)
        os.replace(partial, target)
    except OSError as error:
        if error.errno and str(error.filename) in (str(partial), "None"):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def _unnamed_file(folder: Path) -> int | None:
    """Where the system can, a file with no name, of which even SIGKILL leaves nothing."""
    with suppress(OSError, AttributeError):
        if os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def write_text(path: str | Path, text: str) -> None:
    """Replace a file with UTF-8 text, in one step."""
    with atomic_open(path, "w") as file:
        file.write(text)
