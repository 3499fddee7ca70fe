# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished trials on disk, so that a killed run resumes."""

import fcntl
import hashlib
import json
from pathlib import Path
from typing import Any

from .experiment import Experiment

VERSION = 1
HEADER = json.dumps({"format": "gr-otfs trials", "version": VERSION}).encode() + b"\n"

# One trial: by receiver and metric, the numerator and the denominator.
Record = dict[str, dict[str, tuple[float, float]]]


def point_key(experiment: Experiment, point: int) -> str:
    """Names all that a point's trials depend on, so that changed settings never reuse them."""

    def describe(value: Any) -> Any:
        if hasattr(value, "__qualname__"):
            return f"{value.__module__}.{value.__qualname__}"
        for method in ("tolist", "as_dict"):
            if hasattr(value, method):
                return getattr(value, method)()
        if hasattr(value, "func"):
            return [value.func, value.args, value.keywords]
        return [type(value), vars(value)] if hasattr(value, "__dict__") else repr(value)

    settings = [experiment.trial, experiment.seed, experiment.parameters(point)]
    text = json.dumps(settings, default=describe, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Journal:
    """An append-only file of JSON lines. A line that a kill cut short is dropped."""

    def __init__(self, path: Path) -> None:
        self.trials: dict[str, dict[int, Record]] = {}
        self._file = path.open("a+b")
        try:
            self._load(path)
        except BaseException:
            self._file.close()
            raise

    def _load(self, path: Path) -> None:
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise OSError(f"another run is writing {path}; choose another output folder") from None
        self._file.seek(0)
        header = self._file.readline()
        if not HEADER.startswith(header):
            raise ValueError(f"{path} does not hold trials of version {VERSION}; move it away")
        if header != HEADER:
            self._file.truncate(0)
            self._file.write(HEADER)
            return
        length = len(header)
        for line in self._file:
            if not line.endswith(b"\n"):
                break
            length += len(line)
            try:
                key, first, records = json.loads(line)
                for index, record in enumerate(records, first):
                    self.trials.setdefault(key, {}).setdefault(index, {}).update(record)
            except (ValueError, TypeError):
                continue  # those trials run again
        self._file.truncate(length)

    def append(self, key: str, first: int, records: list[Record]) -> None:
        self._file.write(json.dumps([key, first, records], separators=(",", ":")).encode() + b"\n")
        self._file.flush()

    def close(self) -> None:
        self._file.close()
