# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers and baselines behind one interface, for NumPy arrays."""

import inspect
from collections.abc import Callable
from importlib import import_module, metadata
from typing import Any

from ..io.text import convert, suggest
from ..otfs_python import frame_format
from .base import Detection, Frame, Receiver, Timing, Truth
from .checks import ReceiverError, describe, name_of, source_of
from .own_files import file_of, load_class

__all__ = [
    "Detection",
    "Frame",
    "Receiver",
    "ReceiverError",
    "Timing",
    "Truth",
    "create",
    "names",
    "register",
]

# Each has a table RECEIVERS, from name to factory.
_MODULES = ("engine", "wang", "ouchikh", "ito", "chen", "mehrotra", "ofdm", "combined")
# Installed packages offer receivers here, to the command line and to sweep workers too.
_ENTRY_POINTS = "gnuradio.otfs.receivers"
_factories: dict[str, Callable[..., Receiver]] = {}


def register(name: str, factory: Callable[..., Receiver]) -> None:
    """Offer a receiver of your own, made by `factory(format, rx_antennas=..., **options)`."""
    _factories[name.lower()] = factory


def _all() -> dict[str, Callable[..., Receiver]]:
    table = {}
    for module in _MODULES:
        table.update(import_module(f".{module}", __name__).RECEIVERS)
    return table | _factories


def _installed() -> dict[str, metadata.EntryPoint]:
    return {point.name.lower(): point for point in metadata.entry_points(group=_ENTRY_POINTS)}


def names() -> list[str]:
    """Every receiver and baseline."""
    return list(dict.fromkeys([*_all(), *_installed()]))


def _factory(name: str) -> Callable[..., Receiver]:
    if file_of(name):
        return load_class(name)
    if factory := _all().get(name.lower()):
        return factory
    if name.lower() not in _installed():
        raise ValueError(f"unknown receiver {name!r}; {suggest(name.lower(), names())}")
    return _installed()[name.lower()].load()


def _kind(parameter: inspect.Parameter) -> Any:
    """The type that an option's text is read as: its annotation, or else that of its default."""
    if parameter.annotation is not parameter.empty and not isinstance(parameter.annotation, str):
        return parameter.annotation
    if isinstance(parameter.default, bool | str):
        return type(parameter.default)
    whole = isinstance(parameter.default, int)
    return int | float if whole else float if isinstance(parameter.default, float) else None


def create(name: str, format: frame_format, **options: Any) -> Receiver:
    """Make a receiver by name, or from a file of your own as `FILE.py` or `FILE.py:Class`.
    An option's value may be text, such as "8" or "off"."""
    factory = _factory(name)
    parameters = inspect.signature(factory).parameters.values()
    kinds = {p.name: _kind(p) for p in list(parameters)[1:] if p.kind != p.VAR_KEYWORD}
    takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
    for key, value in options.items():
        if key not in kinds and not takes_any:
            raise ValueError(f"{name} has no option {key!r}; {suggest(key, kinds)}")
        try:
            plain = isinstance(value, str | int | float)
            options[key] = convert(value, kinds.get(key)) if plain else value
        except ValueError as error:
            raise ValueError(f"{name}'s option {key}: {error}") from None
    try:
        return factory(format, **options)
    except Exception as error:
        if not (file_of(name) and isinstance(factory, type)):
            raise
        why = describe(error, source_of(factory))
        raise ReceiverError(f"{name_of(factory)} cannot be made: {why}") from error
