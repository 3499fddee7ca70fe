# SPDX-License-Identifier: GPL-3.0-or-later
"""CSV tables as spreadsheets save them."""

import csv
import io
import logging
import re
from collections.abc import Callable, Sequence
from itertools import chain, pairwise, repeat, zip_longest
from pathlib import Path

from .table_cells import unit_in, unit_of, use_plain_numbers
from .text import Section, plain_name, read_text, suggest

_RULE = re.compile(r"[-=:]{3,}")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # `#DIV/0!` is a cell that went wrong
# What spreadsheets call a row that sums up the others, in their commonest languages.
_SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|totale|totaal|sum|summe|somme|suma|somma|soma|gesamt(ergebnis)?"
    r"|ergebnis|итого|всего|合计|总计|合計|総計|합계|mean|average|avg|median|mittelwert|moyenne|promedio)"
    r"( (general|général|geral|power|result))? ?[:.]?",
    re.I,
)

_log = logging.getLogger(__name__)


def _lines(text: str, delimiter: str, path: str | Path) -> list[tuple[int, list[str]]]:
    """The number and cells of each line that is neither empty nor a comment."""
    if delimiter == " ":  # a unit in brackets belongs to the name ahead of it
        text = "\n".join(re.sub(r" (?=[(\[])", "", " ".join(s.split())) for s in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"{path}, line {reader.line_num}: {error}; check the quotes") from None
    return [
        (number, cells) for number, cells in lines if any(cells) and not _COMMENT.match(cells[0])
    ]


def _units(cells: list[str]) -> list[str]:
    """Each cell's unit if this is a row of units, or else nothing."""
    units = [unit_in(cell) for cell in cells]
    return [unit or "" for unit in units] if None not in units and any(units) else []


def _names(header: list[str], below: list[str], column: Callable[[str], str]) -> list[str]:
    """The columns' names. One that has no unit takes it from a row of units `below`."""
    pairs = zip(header, chain(_units(below), repeat("")), strict=False)
    return [
        column(f"{cell} {unit}" if cell and unit and not unit_of(column(cell)) else cell)
        for cell, unit in pairs
    ]


def _find_header(
    text: str, score: Callable[[list[str], list[str]], int], path: str | Path
) -> tuple[int, str, list[str]]:
    """The best line's number, delimiter and cells. NumPy's `savetxt` puts it in a comment."""
    head = "\n".join(text.split("\n", 50)[:50])
    candidates = [
        (score(cells, below), source is head, delimiter != " ", -line, len(cells), delimiter, cells)
        for source in (head, re.sub(r"(?m)^# *", "", head))
        for delimiter in ",;\t| "
        for (line, cells), (_, below) in pairwise([*_lines(source, delimiter, path), (0, [])])
    ]
    if not candidates:
        raise ValueError(f"{path} is empty")
    *_, negated, _, delimiter, cells = max(candidates)
    return -negated, delimiter, cells


def read_table(
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    column: Callable[[str], str] = plain_name,
) -> list[Section]:
    """Each row as text by column name, as `column` spells it. The header is the line that names
    the most known columns, between commas, semicolons, tabs, bars or spaces; a title above it is
    skipped, and a row of units may follow it."""
    text = read_text(path).replace("\N{ZERO WIDTH SPACE}", "").replace("\ufeff", "")
    known = {*required, *optional}
    start, delimiter, header = _find_header(
        text, lambda cells, below: len(known & set(_names(cells, below, column))), path
    )
    lines = [
        (number, cells)
        for number, cells in _lines(text, delimiter, path)
        if number > start and not _RULE.fullmatch("".join(cells))
    ]
    number, below = lines.pop(0) if lines and _units(lines[0][1]) else (start, [])
    names = _names(header, below, column)
    if below and delimiter == " " and len(below) != len(names):
        raise ValueError(f"{path}, line {number}: give each column a unit, or a dash for none")
    for name, unit in zip(names, _units(below), strict=False):
        if name and unit not in ("", unit_of(name)):
            raise ValueError(
                f"{path}, line {number}: the column {name!r} cannot be in {unit}; "
                "make its name and the row of units agree"
            )
    if not required and not known & set(names):
        raise ValueError(f"{path} has no header; name its columns, from {', '.join(optional)}")
    for name in required:
        if name not in names:
            near = suggest(name, names)
            hint = f"; rename {near.split()[-1][:-1]}" if near.endswith("?") else ""
            raise ValueError(f"{path}, line {start}: the header has no column {name!r}{hint}")
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise ValueError(f"{path}, line {start}: there are two columns {twice!r}; keep one")
    rows = []
    for number, cells in lines:
        if cells in (header, below):  # tables joined
            continue
        if _SUMMARY.fullmatch(label := next(cell for cell in cells if cell)):
            _log.warning(f"{path}, line {number}: the row {label!r} is a summary, and is left out")
            continue
        named = [(name, cell) for name, cell in zip(names, cells, strict=False) if name]
        row = Section(named, f"{path}, line {number}")
        # Spaces cannot show which cell is missing. An unnamed first column is a data frame's index.
        short = len(cells) < len(names) if delimiter == " " else not row.keys() >= set(required)
        if short or any(cell and not name for name, cell in list(zip_longest(names, cells))[1:]):
            raise row.error(None, f"there are {len(cells)} cells under {len(names)} columns")
        rows.append(row)
    use_plain_numbers(rows, known, delimiter)
    return rows
