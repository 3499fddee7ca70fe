# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's table of paths, for the channel block's `paths`."""

import cmath
import math
import re
import unicodedata
from pathlib import Path

import numpy as np

from .io.table import read_table
from .io.text import Section, load_yaml, parse_number, suggest

VERSION = 1
MAX_PATHS = 4096

# Each column: the quantity that it gives, and the factor to seconds, Hz or radians.
_COLUMNS = {
    "delay_s": ("delay", 1.0),
    "delay_ms": ("delay", 1e-3),
    "delay_us": ("delay", 1e-6),
    "delay_ns": ("delay", 1e-9),
    "doppler_hz": ("doppler", 1.0),
    "doppler_khz": ("doppler", 1e3),
    "power_db": ("decibels", 1.0),
    "gain_db": ("decibels", 1.0),
    "gain": ("gain", 1.0),
    "gain_re": ("gain", 1.0),
    "gain_im": ("imaginary part", 1.0),
    "phase_deg": ("phase", math.pi / 180),
    "phase_rad": ("phase", 1.0),
}
_LABELS = re.compile(
    r"(tap|path)(_number|_no)?|no|index|id|name|description|(note|comment|remark)s?"
)
_FILLERS = r"\b(excess|relative|average|mean|path|tap|shift|in|number|no)\b"

ChannelPath = tuple[float, float, complex]


def load_channel_table(
    path: str | Path, *, doppler_hz: float = 0, rays: int = 16, seed: int = 0
) -> list[ChannelPath]:
    """Read a CSV or YAML table as (delay_s, doppler_hz, gain) for each path.

    With `doppler_hz`, a row that has no Doppler shift of its own fades: it becomes `rays` paths of
    the same total power, with shifts up to that. docs/channel.md lists the columns.
    """
    if not (0 <= doppler_hz < math.inf and 1 <= rays <= MAX_PATHS):
        raise ValueError(f"doppler_hz must not be negative, and rays must be 1 to {MAX_PATHS}")
    is_yaml = Path(path).suffix.lower() in (".yaml", ".yml", ".json")
    rows = _yaml_rows(path) if is_yaml else read_table(path, (), list(_COLUMNS), _column)
    if not rows:
        raise ValueError(f"{path} lists no paths")
    rng = np.random.default_rng(seed)
    paths: list[ChannelPath] = []
    for row in rows:
        delay_s, shift_hz, gain = _read_path(row)
        if shift_hz is None and doppler_hz > 0:
            shifts_hz = doppler_hz * np.cos(2 * np.pi * (np.arange(rays) + rng.random(rays)) / rays)
            gains = gain * np.exp(2j * np.pi * rng.random(rays)) / math.sqrt(rays)
            paths += zip([delay_s] * rays, shifts_hz.tolist(), gains.tolist(), strict=True)
        else:
            paths.append((delay_s, shift_hz or 0.0, gain))
        if len(paths) > MAX_PATHS:
            raise row.error(None, f"this passes the limit of {MAX_PATHS} paths, rays included")
    return paths


def _yaml_rows(path: str | Path) -> list[Section]:
    table = load_yaml(path)
    table.check_keys(("version", "name", "description", "paths"), required=["paths"])
    if table.typed("version", int, VERSION) != VERSION:
        raise table.error("version", f"this release reads version {VERSION} of channel tables")
    rows = table["paths"]
    if not isinstance(rows, list) or not all(isinstance(row, Section) for row in rows):
        raise table.error("paths", "list each path as in `- {delay_ns: 30, power_db: -1.5}`")
    return rows


def _column(name: str) -> str:
    """`Excess tap delay [ns]` and `delayNs` are `delay_ns`."""
    name = unicodedata.normalize("NFKC", re.sub(r"(?<=[a-z]{4})(?=[A-Z])", " ", name)).casefold()
    name = name.replace("\N{GREEK SMALL LETTER MU}", "u").replace("\N{DEGREE SIGN}", " deg")
    words = re.sub(r"[\W_]+", " ", name)
    return "_".join(re.sub(_FILLERS, "", words).split()) or "_".join(words.split())


def _read_path(row: Section) -> tuple[float, float | None, complex]:
    values: dict[str, complex] = {}
    for key in row:
        column = _column(key)
        if _LABELS.fullmatch(column) or row[key] in ("", None):
            continue
        if column not in _COLUMNS:
            units = [name for name in _COLUMNS if name.startswith(f"{column}_")]
            fix = f"add its unit: {', '.join(units)}" if units else suggest(column, _COLUMNS)
            raise row.error(key, f"unknown column {key!r}; {fix}")
        quantity, factor = _COLUMNS[column]
        if quantity in values:
            raise row.error(key, f"{key!r} gives the {quantity} a second time; keep one")
        values[quantity] = factor * _number(row, key, may_be_complex=column == "gain")
    if "delay" not in values or values["delay"].real < 0:
        raise row.error(None, "a path needs a delay that is not negative, such as delay_ns")
    gain = values.get("gain", 0) + 1j * values.get("imaginary part", 0)
    if ("decibels" in values) == ("gain" in values or "imaginary part" in values):
        raise row.error(None, "a path needs either power_db or gain, and not both")
    if "decibels" in values:
        if values["decibels"].real > 120:
            raise row.error(None, "the power is over the limit of 120 dB")
        gain = 10 ** (values["decibels"].real / 20)
    shift_hz = values["doppler"].real if "doppler" in values else None
    return values["delay"].real, shift_hz, gain * cmath.exp(1j * values.get("phase", 0))


def _number(row: Section, key: str, may_be_complex: bool) -> complex:
    text = str(row[key]).replace("\N{MINUS SIGN}", "-")
    if may_be_complex and parse_number(text) is None:
        try:
            value = complex(re.sub(r"i(?=\)?$)", "j", text.replace(" ", "")))
        except ValueError:
            raise row.error(key, f"{key}: {text!r} is not a number such as 0.5-0.2j") from None
    else:
        value = row.typed(key, float)
    if not cmath.isfinite(value):
        raise row.error(key, f"{key}: {text!r} is not finite")
    return value
