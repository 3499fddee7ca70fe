# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles: frame formats as versioned YAML files. docs/profiles.md describes the keys."""

import inspect
import pkgutil
import re
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from . import patterns
from .io.text import Section, fold_width, load_yaml, plain_name, suggest
from .otfs_python import frame_format

VERSION = 1
BUILT_IN = Path(__file__).parent / "profiles"
MAX_BASES = 8

_FORMAT_KEYS: dict[str, type] = {
    "name": str,
    "symbol_rate": float,
    "samples_per_symbol": int,
    "roll_off": float,
    "delay_bins": int,
    "doppler_bins": int,
    "blocks": int,
    "tx_antennas": int,
    "guard": str,
    "guard_length": int,
    "preamble_length": int,
    "max_delay_s": float,
    "max_doppler_hz": float,
    "max_carrier_offset_hz": float,
}
_KEYS = [*_FORMAT_KEYS, "window", "pilot", "description"]
_GUARDS = ("slot_prefix", "frame_prefix", "zero_padding", "known_rows")
# Of the position in the slot, from 0 to 1. Neither end is sampled: a zero would erase a row.
_WINDOWS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "rectangular": np.ones_like,
    "sine": lambda x: np.sin(np.pi * x),
    "hamming": lambda x: 0.54 - 0.46 * np.cos(2 * np.pi * x),
    "hann": lambda x: np.sin(np.pi * x) ** 2,
    "tukey": lambda x: np.sin(np.pi * np.minimum(4 * np.minimum(x, 1 - x), 0.5)) ** 2,
}


def load_profile(profile: str | Path = "mobile", **overrides: Any) -> frame_format:
    """Make the frame format of a built-in profile or a YAML file. Keywords replace its keys.

    `pilot={...}` changes the pattern's options, or replaces the pattern if it has another `type`.
    A mistake raises ValueError with the file, the line and the cause.
    """
    settings = read_profile(profile)
    _merge(settings, _keywords(overrides, f"{profile}, as changed"))
    settings.check_keys(_KEYS, required=("delay_bins", "doppler_bins", "pilot"))
    values = {key: settings.typed(key, _FORMAT_KEYS[key]) for key in settings & _FORMAT_KEYS.keys()}
    for key, value in values.items():
        if isinstance(value, int) and abs(value) >= 2**31:
            raise settings.error(key, f"{key} is {value}, far past its limit")
    guard = values["guard"] = plain_name(values.get("guard", _GUARDS[0]))
    if guard not in _GUARDS:
        raise settings.error("guard", f"unknown guard {guard!r}; {suggest(guard, _GUARDS)}")

    # A format with no pilots checks the sizes before a pattern allocates by them.
    bare = _make(settings, values | {"guard": _GUARDS[0] if guard == "known_rows" else guard})
    pattern = _build_pattern(settings["pilot"], bare)
    power = np.mean(abs(pattern.known) ** 2 + pattern.data_amplitude**2)
    scale = power**-0.5 if 0 < power < np.inf else 1
    arrays = {
        "known": pattern.known * scale,
        "data_amplitude": pattern.data_amplitude * scale,
        "precoder": pattern.precoder,
        "window": _window(settings, bare.delay_bins),
    }
    return _make(settings, values | arrays)


def list_profiles() -> dict[str, str]:
    """The built-in profiles, each with its description."""
    return {name: read_profile(name).typed("description", str, "") for name in built_in_names()}


def built_in_names() -> list[str]:
    """The names of the built-in profiles."""
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def built_in_name(word: object) -> str | None:
    """The built-in profile that `word` spells, in any case or width."""
    name = fold_width(word).strip().lower() if isinstance(word, str) else None
    return name if name in built_in_names() else None


def read_profile(profile: str | Path) -> Section:
    """A profile's keys over those of its bases, ahead of any check of their values."""
    return _read(_find(profile, Path()), MAX_BASES)


def _find(profile: str | Path, folder: Path) -> Path:
    if name := built_in_name(profile):
        return BUILT_IN / f"{name}.yaml"
    path = folder / Path(profile).expanduser()
    if not path.exists() or path.is_dir():
        hint = suggest(str(profile), built_in_names())
        raise ValueError(f"{str(path)!r} is neither a file nor a built-in profile; {hint}")
    return path


def _read(path: Path, bases_left: int) -> Section:
    section = load_yaml(path)
    version = section.typed("version", int)
    # Ahead of the keys: a later version's keys would be reported as misspelt.
    if version not in (VERSION, None):
        raise section.error("version", f"this release reads profile version {VERSION} only")
    section.check_keys([*_KEYS, "version", "base"])
    if version is None:
        raise section.error(None, f"add the line `version: {VERSION}`")
    settings = Section(place=section.place)
    if "base" in section:
        base = section.typed("base", str)
        try:
            if not bases_left:
                raise ValueError(f"the bases form a circle, or are over {MAX_BASES} deep")
            found = _find(base, path.parent)
        except ValueError as error:
            raise section.error("base", str(error)) from None
        _merge(settings, _read(found, bases_left - 1))
    settings.update(name=path.stem, description="")
    section.pop("base", None)
    del section["version"]
    _merge(settings, section, path.parent)
    return settings


def _keywords(values: Mapping[str, Any], place: str) -> Section:
    section = Section({plain_name(key): value for key, value in values.items()}, place)
    section.places = dict.fromkeys(section, place)
    return section


def _merge(settings: Section, changes: Section, folder: Path = Path()) -> None:
    """Lay `changes` over `settings`. The pilot's options merge one by one while its type stays."""
    older = settings.get("pilot")
    settings.update(changes)
    settings.places.update(changes.places)
    if "pilot" not in changes:
        return
    pilot, place = changes["pilot"], changes.places["pilot"]
    if not isinstance(pilot, Section):
        pilot = _keywords(pilot if isinstance(pilot, Mapping) else {"type": pilot}, place)
    if "type" in pilot:
        pilot["type"] = plain_name(pilot.typed("type", str))
    merged = Section(place=place)
    if older and pilot.get("type", older["type"]) == older["type"]:
        merged.update(older)
        merged.places.update(older.places)
    merged.update(pilot)
    merged.places.update(pilot.places)
    if "type" not in merged:
        raise merged.error(None, f"the pilot needs a `type`; {suggest('', _pattern_names())}")
    _, kinds, _ = _pattern(merged)
    merged.check_keys(["type", *kinds])
    for key in pilot.keys() - {"type"}:
        value = merged.typed(key, kinds[key])
        merged[key] = folder / value.expanduser() if isinstance(value, Path) else value
    settings["pilot"] = merged


def _pattern_names() -> list[str]:
    return [m.name for m in pkgutil.iter_modules(patterns.__path__) if not m.name.startswith("_")]


def _pattern(pilot: Section) -> tuple[Callable[..., patterns.Pattern], dict[str, Any], list[str]]:
    """The pattern's `build`, its options' annotations, and the options that have no default."""
    name, names = pilot["type"], _pattern_names()
    build = name in names and getattr(import_module(f"{patterns.__name__}.{name}"), "build", None)
    if not build:
        raise pilot.error("type", f"unknown pilot type {name!r}; {suggest(name, names)}")
    options = list(inspect.signature(build).parameters.values())[1:]
    hints = get_type_hints(build)
    required = [option.name for option in options if option.default is option.empty]
    return build, {option.name: hints.get(option.name) for option in options}, required


def _build_pattern(pilot: Section, bare: frame_format) -> patterns.Pattern:
    build, kinds, required = _pattern(pilot)
    pilot.check_keys(["type", *kinds], required)
    layout = patterns.Layout(
        bare.known.shape,
        bare.guard_length,
        bare.channel_taps,
        bare.max_doppler_hz * bare.cells / bare.blocks / bare.symbol_rate,
    )
    try:
        return build(layout, **{key: pilot[key] for key in pilot.keys() - {"type"}})
    except (ValueError, OSError, ArithmeticError) as error:
        raise _blame(pilot, error) from None


def _window(settings: Section, length: int) -> np.ndarray | None:
    """The transmit pulse, at unit mean power."""
    window = settings.get("window")
    if window is None:
        return None
    if isinstance(window, str):
        name = plain_name(window)
        if name not in _WINDOWS:
            raise settings.error("window", f"unknown window {name!r}; {suggest(name, _WINDOWS)}")
        values = _WINDOWS[name]((np.arange(length) + 0.5) / length)
    else:
        settings["window"] = window.tolist() if isinstance(window, np.ndarray) else window
        values = np.array(settings.typed("window", list[float]))
    if len(values) != length or not np.all((values > 1e-9) & (values < 1e9)):
        raise settings.error("window", f"the window needs a name, or {length} positive numbers")
    return values / np.sqrt(np.mean(values**2))


def _make(settings: Section, values: dict[str, Any]) -> frame_format:
    try:
        return frame_format(**values)
    except ValueError as error:
        raise _blame(settings, error) from None


def _blame(section: Section, error: Exception) -> ValueError:
    """The error, at the line of the first key that it names."""
    named = [word for word in re.findall(r"\w+", str(error)) if word in section]
    # "guard" is also a plain word, so a key with an underscore is the surer sign.
    named.sort(key=lambda word: "_" not in word)
    return section.error(named[0] if named else None, str(error))
