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
from ..io.table import read_table
from ..io.text import Section, parse_number, read_text
from .entry import value_text
from .experiment import RATES
from .results import Result, Row

VERSION = 1
_PLOTTED = ("version", "experiment", "parameter", "x", "receiver", "metric", "value", "low", "high")


def save(path: Path, content: str | bytes) -> None:
    with atomic_open(path, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)


def all_rows(results: Mapping[str, Result]) -> list[Row]:
    return [row for result in results.values() for row in result.rows()]


def save_tables(folder: Path, rows: list[Row], **context: Any) -> None:
    """Write results.csv and results.json, which also holds `context`."""
    table = io.StringIO()
    writer = csv.DictWriter(table, ["version", *rows[0]], lineterminator="\n")
    writer.writeheader()
    writer.writerows({"version": VERSION} | row for row in rows)
    save(folder / "results.csv", table.getvalue())
    document = {"format": "gr-otfs results", "version": VERSION, **context, "rows": rows}
    save(folder / "results.json", json.dumps(_strict(document), indent=1) + "\n")


def _json_rows(path: Path) -> list[Section]:
    try:
        document = json.loads(read_text(path))
        version, rows = document["version"], document["rows"]
        return [
            Section({"version": version, **row}, f"{path}, row {n}")
            for n, row in enumerate(rows, 1)
        ]
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}, line {error.lineno}: {error.msg}") from None
    except (KeyError, TypeError, RecursionError):
        raise ValueError(f"{path} is not a results.json of gr_otfs") from None


def load_rows(path: Path) -> list[Row]:
    """What a plot needs of a results.json, or of a results.csv as a spreadsheet saves it."""
    is_json = path.suffix.lower() == ".json"
    rows = []
    for saved in _json_rows(path) if is_json else read_table(path, _PLOTTED):
        if saved.typed("version", int) != VERSION:
            raise saved.error(None, f"this release reads results of version {VERSION} only")
        saved.check_keys(saved, _PLOTTED)
        row = {key: saved.typed(key, str) for key in _PLOTTED}
        for key in ("value", "low", "high"):
            row[key] = math.nan if row[key].lower() == "nan" else saved.typed(key, float)
        x = parse_number(row["x"])
        rows.append(row | {"x": row["x"] if x is None else x, "metric": row["metric"].lower()})
    return rows


def _cell(row: Row) -> str:
    value, low, high = (row[key] for key in ("value", "low", "high"))
    if "mse" in row["metric"] and value > 0:
        return f"{10 * math.log10(value):.1f} dB"
    if row["metric"] not in RATES:
        return f"{value:.3g}"
    return f"{value:.1e} ({low:.1e} to {high:.1e})" if value else f"0 (under {high:.1e})"


def text_table(rows: list[Row], experiment: str, metric: str) -> str:
    """One metric for a terminal: a line for each point, and a column for each receiver."""
    rows = [row for row in rows if (row["experiment"], row["metric"]) == (experiment, metric)]
    if not rows:
        return ""
    cells = {(value_text(row["x"]), row["receiver"]): _cell(row) for row in rows}
    points, names = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    lines = [[rows[0]["parameter"], *names]]
    lines += [[x, *(cells.get((x, name), "") for name in names)] for x in points]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = ("   ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return f"\n{experiment}: {metric}\n" + "".join(f"  {line}\n" for line in text)


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN: they become the strings that `float` reads."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
