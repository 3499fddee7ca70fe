# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a call against a pybind11 function's own signatures, without making it."""

import numbers
import re
from importlib import import_module

_PLAIN = {"int": numbers.Integral, "float": numbers.Real, "complex": numbers.Complex}
_PLAIN |= {"index": numbers.Integral, "str": str, "bool": (bool, int)}


def split_list(text):
    """The items between commas that are outside every kind of bracket."""
    items, depth = [""], 0
    for letter in text:
        depth += (letter in "([{<") - (letter in ")]}>")
        if letter == "," and depth == 0:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items if item.strip()]


def declared_parameters(function):
    """For each overload, the name, type and default (or None) of its parameters, as text."""
    for text in re.findall(r"^(?:\d+\. )?\w+\((.*)\) -> ", function.__doc__ or "", re.M):
        found = (re.fullmatch(r"([*/\w]+)(?:: (.*?))?(?: = (.*))?", t) for t in split_list(text))
        yield [parameter.groups() for parameter in found]


def _accepts(kind, value):
    """Each release of pybind11 spells the types in its own way."""
    if " | " in kind and "[" not in kind:
        return any(_accepts(either, value) for either in kind.split(" | "))
    if sequence := re.fullmatch(r"(?:List|list|collections\.abc\.Sequence)\[(.*)\]", kind):
        is_sequence = isinstance(value, list | tuple | range)
        return is_sequence and all(_accepts(sequence[1], item) for item in value)
    if (plain := kind.removeprefix("typing.Supports").lower()) in _PLAIN:
        return isinstance(value, _PLAIN[plain])
    module, _, name = kind.rpartition(".")
    # gr-uhd converts a string to device arguments.
    if name == "device_addr_t" and isinstance(value, str):
        return True
    return isinstance(value, getattr(import_module(module), name))


def bind(function, args, kwargs):
    """The arguments by name, in order. Raises TypeError, as pybind11 would, if no overload fits."""
    for _, *parameters in declared_parameters(function):
        kinds = {name: kind for name, kind, _ in parameters}
        given = dict(zip(kinds, args, strict=False)) | kwargs
        if (
            len(given) == len(args) + len(kwargs)
            and all(name in given for name, _, default in parameters if default is None)
            and all(name in kinds and _accepts(kinds[name], v) for name, v in given.items())
        ):
            return {name: given[name] for name in kinds if name in given}
    raise TypeError(f"no overload takes {args} {kwargs}:\n{function.__doc__[:400]}")
