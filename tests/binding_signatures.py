# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a call against a pybind11 function's own signatures, without making it."""

import numbers
import re
from importlib import import_module

_PLAIN = {"int": numbers.Integral, "float": numbers.Real, "complex": numbers.Complex}
_PLAIN |= {"str": str, "bool": (bool, int)}


def _accepts(kind, value):
    if kind.startswith("List["):
        is_sequence = isinstance(value, list | tuple | range)
        return is_sequence and all(_accepts(kind[5:-1], item) for item in value)
    if kind in _PLAIN:
        return isinstance(value, _PLAIN[kind])
    module, _, name = kind.rpartition(".")
    # gr-uhd converts a string to device arguments.
    if name == "device_addr_t" and isinstance(value, str):
        return True
    return isinstance(value, getattr(import_module(module), name))


def _overloads(function):
    """For each, the (name, type, has a default) of its parameters after `self`."""
    for text in re.findall(r"^(?:\d+\. )?\w+\(self: (.*)\) -> ", function.__doc__, re.M):
        yield [(name, kind, bool(default)) for name, kind, default in _parameters(text)]


def _parameters(text):
    return re.findall(r", (\w+): ([\w.\[\]:]+)( = )?", text)


def bind(function, args, kwargs):
    """The arguments by name, in order. Raises TypeError, as pybind11 would, if no overload fits."""
    for parameters in _overloads(function):
        kinds = {name: kind for name, kind, _ in parameters}
        given = dict(zip(kinds, args, strict=False)) | kwargs
        if (
            len(given) == len(args) + len(kwargs)
            and all(name in given for name, _, optional in parameters if not optional)
            and all(name in kinds and _accepts(kinds[name], v) for name, v in given.items())
        ):
            return {name: given[name] for name in kinds if name in given}
    raise TypeError(f"no overload takes {args} {kwargs}:\n{function.__doc__[:400]}")
