# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers and units as spreadsheets show them, rewritten as `parse_number` reads them."""

import re
import unicodedata

from .text import Section, fold_width

_SPELLINGS = {
    "s": "sec second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "usec \N{GREEK SMALL LETTER MU}s microsecond microseconds",
    "ns": "nsec nanosecond nanoseconds",
    "ps": "",
    "hz": "hertz",
    "khz": "",
    "mhz": "",
    "db": "dbfs",
    "dbm": "",
    "deg": "\N{DEGREE SIGN} degree degrees",
    "rad": "radian radians",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_UNITS |= dict.fromkeys(("", "-", "\N{EN DASH}", "\N{EM DASH}", "lin", "linear", "unit"), "")

_WITH_UNIT = re.compile(r"(.*[\d)-])\s*([^\d\s()]+)")
_ACCOUNTANTS = re.compile(r"\((\d[\d.,'\s]*)\)|(\d[\d.,'\s]*)-")
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([\s']\d{3})+([.,]\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.I)
_DECIMAL_POINT = re.compile(r"[-+]?\d*\.\d+(e[-+]?\d+)?", re.I)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}


def unit_in(cell: str) -> str | None:
    """`[µs]` is `us`, a dash is the empty unit, and other text is None."""
    return _UNITS.get(unicodedata.normalize("NFKC", cell).casefold().strip("()[] "))


def unit_of(column: str) -> str:
    """The unit that ends a column's name, or the empty one."""
    return _UNITS.get(column.rpartition("_")[2], "") if "_" in column else ""


def use_plain_numbers(rows: list[Section], columns: set[str], delimiter: str) -> None:
    """Rewrite `(2,5)` as `-2.5`, and `1 852 Hz` as `1852`. Only `columns` lose signs and units."""
    cells = [(row, key) for row in rows for key in row]
    for row, key in cells:
        row[key] = re.sub(r"^\N{MINUS SIGN}(?=[\d.])", "-", row[key])
    numbers = [(row, key) for row, key in cells if key in columns and len(row[key]) < 100]
    for row, key in numbers:
        row[key] = _bare(row, key)
    for mark, grouped in _GROUPED.items():
        found = [(row, key) for row, key in numbers if grouped.fullmatch(row[key])]
        # `1,852` alone could be either, but `1,200.5` or `1,200,000` shows what the mark does.
        shown = any(not _THOUSANDS.fullmatch(row[key]) for row, key in found)
        if shown and not any(_is_fraction(row[key], mark) for row, key in numbers):
            for row, key in found:
                row[key] = row[key].replace(mark, "")
            delimiter = ";" if mark == "." else delimiter  # the commas are decimal
            break
    _use_decimal_points(cells, delimiter)


def _is_fraction(cell: str, mark: str) -> bool:
    """Whether `mark` can only be the decimal mark of this cell."""
    decimal = _DECIMAL_COMMA if mark == "," else _DECIMAL_POINT
    return bool(decimal.fullmatch(cell) and not _THOUSANDS.fullmatch(cell))


def _bare(row: Section, key: str) -> str:
    """The cell with a leading sign, and no unit or spaces. What is no number stays as it is."""
    cell = fold_width(row[key])
    if not re.match(r"[-+(]?\.?\d", cell):
        return row[key]
    if unit_of(key) and (match := _WITH_UNIT.fullmatch(cell)) and (unit := unit_in(match[2])):
        if unit != unit_of(key):
            raise row.error(key, f"{key}: {cell!r} is not in the column's unit; convert it")
        cell = match[1]
    if match := _ACCOUNTANTS.fullmatch(cell):
        cell = "-" + (match[1] or match[2]).strip()
    return re.sub(r"[\s']", "", cell) if _SPACED.fullmatch(cell) else cell


def _use_decimal_points(cells: list[tuple[Section, str]], delimiter: str) -> None:
    """Rewrite `2,5` as `2.5`, unless the table leaves open what its commas mean."""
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
