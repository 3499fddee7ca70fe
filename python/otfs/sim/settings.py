# SPDX-License-Identifier: GPL-3.0-or-later
"""The values of a sweep's settings, as people type them."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, get_type_hints

from .. import _core, receivers
from ..amplifier_table import load_amplifier_table
from ..channel_table import load_channel_table
from ..interferers import interferer
from ..io.text import Section, convert, parse_number, plain_name, suggest
from ..profile import built_in_name, read_profile
from ..receivers.own_files import file_of
from .entry import LINK_KEYS, Entry, value_text
from .link import Link, is_table

MAX_POINTS = 1000
_KINDS = get_type_hints(Link) | {"profile": str}
# Any of , ; and : but the colon of FILE.py:Class.
_BETWEEN_RECEIVERS = r"[,;]|(?<!\.py):|:(?=[^,;:]*=)"


def _range(text: str) -> list[float]:
    """`start:step:stop`. It must land on `stop`, which catches Python's order of the three."""
    numbers = [n for n in map(parse_number, text.split(":")) if n is not None and math.isfinite(n)]
    if len(numbers) != 3 or text.count(":") != 2:
        raise ValueError(f"{text!r} is not a range; write start:step:stop, as in 0:2:12")
    start, step, stop = numbers
    steps = (stop - start) / step if step else 0
    if steps > MAX_POINTS:
        raise ValueError(f"{text} has over the limit of {MAX_POINTS} values")
    if steps < 0.5 or abs(steps - round(steps)) > 1e-6:
        raise ValueError(
            f"steps of {step:g} from {start:g} do not land on {stop:g}; write start:step:stop"
        )
    # Rounded so that a tenth adds up to what was meant.
    digits = 9 - math.floor(math.log10(abs(step)))
    return [round(start + index * step, digits) for index in range(round(steps) + 1)]


def split(value: Any) -> list[Any]:
    """The values in a list, in a range, or in text with commas or semicolons between them."""
    if isinstance(value, list):
        return [item for part in value for item in split(part)]
    if not isinstance(value, str):
        return [value]
    if re.search(r"(^|[\s;:])[-+]?\d+,\d", value):
        raise ValueError(
            f"{value!r} is ambiguous; write a number with a decimal point and no thousands "
            "separator, and a list as [1, 2]"
        )
    values: list[Any] = []
    for part in filter(None, map(str.strip, re.split("[,;]", value))):
        words = part.split()
        if re.fullmatch(r"[-+\N{MINUS SIGN}\d.eE\s]*:.*", part):
            values += _range(part)
        else:
            numbers = [parse_number(word) for word in words]
            values += [part] if None in numbers else numbers
    return values


def _found_from(folder: Path, other: interferer) -> interferer:
    return replace(other, file=folder / Path(other.file).expanduser()) if other.file else other


def typed(key: str, value: Any, folder: Path) -> Any:
    """One value of a setting, checked as far as it can be alone. Files are found from `folder`."""
    if key == "paths":
        value = tuple(convert(path, tuple[float, ...]) for path in convert(value, list[Any]))
    elif key in LINK_KEYS:
        value = convert(value, _KINDS[key])
    elif not isinstance(value, str | int | float):
        raise ValueError("give a number or a word")
    elif isinstance(value, str):
        number, word = parse_number(value), value.lower()
        value = {"true": True, "false": False}.get(word, value) if number is None else number
    if key == "profile":
        if name := built_in_name(value):
            return name
        value = str(folder / Path(value).expanduser())
        read_profile(value)
    elif key == "channel" and is_table(value):
        value = str(folder / Path(value).expanduser())
        load_channel_table(value)
    elif key == "amplifier" and is_table(value):
        value = str(folder / Path(value).expanduser())
        load_amplifier_table(value)
    elif key == "interferer":
        return "+".join(str(_found_from(folder, other)) for other in interferer.parse(value or ""))
    elif key == "mcs":
        return _core.mcs(value).name
    elif key in LINK_KEYS:
        Link(**{key: value})
    return value


def _entry(name: str, settings: dict[str, Any], label: str, folder: Path) -> Entry:
    settings = {key: typed(key, value, folder) for key, value in settings.items()}
    if file_of(name):
        shown = label or str(Entry(name, settings))
        return Entry(str(folder / Path(name).expanduser()), settings, shown)
    names = {plain_name(known): known for known in receivers.names()}
    if plain_name(name) not in names:
        raise ValueError(f"unknown receiver {name!r}; {suggest(name, names.values())}")
    return Entry(names[plain_name(name)], settings, label)


def entries(value: Any, folder: Path) -> list[Entry]:
    """Receivers, each as `name:key=value:key=value` or as a mapping with `name` and `label`."""
    found: list[tuple[str, dict[str, Any], str]] = []
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, Section):
            if "name" not in item:
                raise ValueError("give a receiver a `name`, or write it as name:key=value")
            settings = {key: item[key] for key in item if key not in ("name", "label")}
            found.append((item.typed("name", str), settings, item.typed("label", str, "")))
            continue
        for word in filter(None, map(str.strip, re.split(_BETWEEN_RECEIVERS, convert(item, str)))):
            key, equals, text = word.partition("=")
            if not equals:
                found.append((word, {}, ""))
            elif found:
                found[-1][1][plain_name(key)] = text.strip()
            else:
                raise ValueError(f"name a receiver ahead of {word!r}")
    return [_entry(*parts, folder) for parts in found]


def with_setting(entry: Entry, key: str, value: Any) -> Entry:
    """The entry as one of a family of curves."""
    label = entry.label and f"{entry.label}, {key}={value_text(value)}"
    return Entry(entry.name, {**entry.settings, key: value}, label)
