# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers in a user's own file, named as `FILE.py` or `FILE.py:Class`."""

import hashlib
import inspect
import re
import sys
from functools import lru_cache
from importlib import util
from pathlib import Path
from types import ModuleType

from ..io.text import suggest
from .base import Receiver
from .checks import ReceiverError, describe

_NAME = re.compile(r"(.+\.py)(?::(\w+))?", re.IGNORECASE)


def file_of(name: str) -> Path | None:
    """The file that a receiver's name points to, if it points to one."""
    found = _NAME.fullmatch(name)
    return Path(found[1]).expanduser() if found else None


@lru_cache(maxsize=32)
def _run_file(path: Path, digest: str) -> ModuleType:
    """The digest makes an edited file a new module. Files beside it can be imported."""
    spec = util.spec_from_loader(f"otfs_own_{digest}", None)
    assert spec
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ReceiverError(
            f"{path.name} cannot be loaded: {describe(error, str(path))}"
        ) from error
    return module


def load_class(name: str) -> type[Receiver]:
    """The class that is named, or else the one receiver that the file defines."""
    found, path = _NAME.fullmatch(name), file_of(name)
    assert found and path
    if not path.is_file():
        raise ValueError(f"the receiver's file {path} does not exist")
    module = _run_file(path.resolve(), hashlib.sha256(path.read_bytes()).hexdigest()[:16])
    classes = {
        key: kind
        for key, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Receiver) and kind.__module__ == module.__name__
    }
    if not classes:
        raise ValueError(f"{path} has no class that derives from gnuradio.otfs.receivers.Receiver")
    if found[2] and found[2] not in classes:
        raise ValueError(f"{path} has no receiver {found[2]!r}; {suggest(found[2], classes)}")
    usable = [key for key, kind in classes.items() if not inspect.isabstract(kind)] or [*classes]
    if not found[2] and len(usable) > 1:
        raise ValueError(f"{path} has {', '.join(usable)}; name one, as {path}:{usable[0]}")
    return classes[found[2] or usable[0]]
