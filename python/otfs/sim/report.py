# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as files."""

import csv
import io
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..io.atomic import atomic_open
from .results import Result

VERSION = 1


def save(path: Path, content: str | bytes) -> None:
    with atomic_open(path, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)


def save_tables(folder: Path, results: Mapping[str, Result], **context: Any) -> None:
    """Write results.csv and results.json, which also holds `context`."""
    rows = [row for result in results.values() for row in result.rows()]
    table = io.StringIO()
    writer = csv.DictWriter(table, ["version", *rows[0]], lineterminator="\n")
    writer.writeheader()
    writer.writerows({"version": VERSION} | row for row in rows)
    save(folder / "results.csv", table.getvalue())
    document = {"format": "gr-otfs results", "version": VERSION, **context, "rows": rows}
    save(folder / "results.json", json.dumps(_strict(document), indent=1) + "\n")


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN: they become the strings that `float` reads."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
