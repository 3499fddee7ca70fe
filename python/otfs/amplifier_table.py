# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's measurement of a power amplifier, for the channel block's `amplifier`."""

import math
import re
from pathlib import Path

import numpy as np

from .io.table import read_table
from .io.text import Section, load_yaml, read_text, suggest

VERSION = 1
MAX_ROWS = 4096
MAX_DB = 120
_COLUMNS = ("input", "input_db", "gain_db", "output", "output_db", "phase_deg", "phase_rad")
_LABELS = ("", "index", "note", "notes", "comment", "comments")

AmplifierPoint = tuple[float, float, float]


def load_amplifier_table(path: str | Path) -> list[AmplifierPoint]:
    """Read a CSV or YAML table as (input amplitude, gain_db, phase_deg) for each row.

    An input of 1, or 0 dB, is full scale. docs/channel.md lists the columns.
    """
    is_yaml = Path(path).suffix.lower() in (".yaml", ".yml", ".json")
    points: list[AmplifierPoint] = []
    for row in _yaml_rows(path) if is_yaml else _csv_rows(path):
        point = _read_point(row)
        if point and points and point[0] <= points[-1][0]:
            raise row.error(None, "the input must rise from row to row")
        points += [point] if point else []
    if not 2 <= len(points) <= MAX_ROWS:
        raise ValueError(f"{path}: an amplifier needs 2 to {MAX_ROWS} rows, and has {len(points)}")
    # A network analyser wraps the phase, and the channel draws straight lines between rows.
    inputs, gains_db, phases_deg = zip(*points, strict=True)
    return list(zip(inputs, gains_db, np.unwrap(phases_deg, period=360).tolist(), strict=True))


def choose_amplifier(name_or_path: str | Path) -> str | list[AmplifierPoint]:
    """The channel's `amplifier`, from a built-in name or a file's. No built-in name has a dot."""
    return load_amplifier_table(name_or_path) if "." in str(name_or_path) else str(name_or_path)


def _csv_rows(path: str | Path) -> list[Section]:
    stated = re.search(r"(?im)^\W*#\s*version\W+(\w+)", read_text(path))
    if stated and stated[1] != str(VERSION):
        raise ValueError(f"{path}: this release reads version {VERSION} of amplifier tables")
    return read_table(path, (), _COLUMNS, _column)


def _yaml_rows(path: str | Path) -> list[Section]:
    table = load_yaml(path)
    if table.typed("version", int, VERSION) != VERSION:
        raise table.error("version", f"this release reads version {VERSION} of amplifier tables")
    table.check_keys(("version", "name", "description", "points"), required=["points"])
    rows = table["points"]
    if not isinstance(rows, list) or not all(isinstance(row, Section) for row in rows):
        raise table.error("points", "list each point as in `- {input: 0.5, gain_db: -0.2}`")
    return rows


def _column(name: str) -> str:
    """`Input (dBFS)` is `input_db`, and `Output amplitude` is `output`."""
    words = re.findall(r"[^\W_]+", name.casefold().replace("\N{DEGREE SIGN}", " deg"))
    spelt = {"dbfs": "db", "degrees": "deg", "radians": "rad"}
    return "_".join(spelt.get(word, word) for word in words if word != "amplitude")


def _read_point(row: Section) -> AmplifierPoint | None:
    """None for no output at no input, which says nothing of the gain."""
    values: dict[str, float] = {}
    for key in row:
        column = _column(key)
        if column in _LABELS:
            continue
        if column not in _COLUMNS:
            raise row.error(key, f"unknown column {key!r}; {suggest(column, _COLUMNS)}")
        value = values[column] = row.typed(key, float)
        low, high = (0, 1e6) if column in ("input", "output") else (-MAX_DB, MAX_DB)
        low, high = (-3600, 3600) if column.startswith("phase") else (low, high)
        if not low <= value <= high:
            raise row.error(key, f"{key} is {value:g}; it must be from {low:g} to {high:g}")
    for choices in (("input", "input_db"), ("gain_db", "output", "output_db")):
        if len(values.keys() & choices) != 1:
            raise row.error(None, f"a row needs exactly one of {', '.join(choices)}")
    if values.keys() >= {"phase_deg", "phase_rad"}:
        raise row.error(None, "phase_deg and phase_rad give the phase twice; keep one")

    def amplitude(name: str) -> float:
        return values[name] if name in values else 10 ** (values[f"{name}_db"] / 20)

    phase_deg = values.get("phase_deg", math.degrees(values.get("phase_rad", 0)))
    if "gain_db" in values:
        return amplitude("input"), values["gain_db"], phase_deg
    if amplitude("input") == amplitude("output") == 0:
        return None
    if amplitude("input") == 0 or amplitude("output") == 0:
        raise row.error(None, "only one of the input and the output is 0, which is no gain")
    return amplitude("input"), 20 * math.log10(amplitude("output") / amplitude("input")), phase_deg
