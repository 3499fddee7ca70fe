# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers and baselines behind one interface, for NumPy arrays."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from ..otfs_python import frame_format
from .base import Detection, Frame, Receiver, Timing, Truth

__all__ = ["Detection", "Frame", "Receiver", "Timing", "Truth", "create", "names", "register"]

# Each has a table RECEIVERS, from name to factory.
_MODULES = ("engine", "wang", "ouchikh", "ito", "chen", "mehrotra")
_factories: dict[str, Callable[..., Receiver]] = {}


def register(name: str, factory: Callable[..., Receiver]) -> None:
    """Offer a receiver of your own, made by `factory(format, rx_antennas=..., **options)`."""
    _factories[name] = factory


def _all() -> dict[str, Callable[..., Receiver]]:
    table = {}
    for module in _MODULES:
        table.update(import_module(f".{module}", __name__).RECEIVERS)
    return table | _factories


def names() -> list[str]:
    """Every receiver and baseline."""
    return list(_all())


def create(name: str, format: frame_format, **options: Any) -> Receiver:
    """Make a receiver by name."""
    table = _all()
    if name.lower() not in table:
        raise ValueError(f"unknown receiver {name!r}: choose from {', '.join(table)}")
    return table[name.lower()](format, **options)
