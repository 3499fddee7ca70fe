# SPDX-License-Identifier: GPL-3.0-or-later
"""CSV tables as spreadsheets save them."""

import csv
import io
import logging
import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from pathlib import Path

from .text import Section, plain_name, read_text, suggest

_DECIMAL_COMMA = re.compile(r"[-+\N{MINUS SIGN}]?\d+,\d+(e[-+]?\d+)?", re.I)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # `#DIV/0!` is a cell that went wrong
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_POINT = re.compile(r"[-+\N{MINUS SIGN}]?\d*\.\d+(e[-+]?\d+)?", re.I)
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


def _use_decimal_points(rows: list[Section], delimiter: str) -> None:
    """Rewrite `2,5` as `2.5`, unless the table leaves open what its commas mean."""
    cells = [(row, key) for row in rows for key in row]
    commas = [(row, key) for row, key in cells if _DECIMAL_COMMA.fullmatch(row[key])]
    if not commas:
        return
    points = any(_DECIMAL_POINT.fullmatch(row[key]) for row, key in cells)
    if points or (delimiter != ";" and all(_THOUSANDS.fullmatch(row[k]) for row, k in commas)):
        row, key = commas[0]
        raise row.error(
            key,
            f"{key}: {row[key]!r} is ambiguous; use one decimal mark, and no thousands separator",
        )
    for row, key in commas:
        row[key] = row[key].replace(",", ".")


def _find_header(
    text: str, score: Callable[[list[str]], int], path: str | Path
) -> tuple[int, str, list[str]]:
    """The best line's number, delimiter and cells. NumPy's `savetxt` puts it in a comment."""
    head = "\n".join(text.split("\n", 50)[:50])
    candidates = [
        (score(cells), source is head, delimiter != " ", -number, len(cells), delimiter, cells)
        for source in (head, re.sub(r"(?m)^# *", "", head))
        for delimiter in ",;\t| "
        for number, cells in _lines(source, delimiter, path)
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
    skipped."""
    text = read_text(path).replace("\N{ZERO WIDTH SPACE}", "").replace("\ufeff", "")
    known = {*required, *optional}
    start, delimiter, header = _find_header(text, lambda c: len(known & set(map(column, c))), path)
    lines = [line for line in _lines(text, delimiter, path) if line[0] > start]
    names = list(map(column, header))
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
        if cells == header or re.fullmatch(r"[-=:]{3,}", "".join(cells)):  # tables joined; a rule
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
    _use_decimal_points(rows, delimiter)
    return rows
