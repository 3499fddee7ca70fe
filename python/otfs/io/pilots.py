# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot files: the values of a superimposed pilot, as versioned YAML."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .atomic import write_text
from .text import load_yaml

VERSION = 1


def save_pilot(path: str | Path, pilots: np.ndarray, notes: Mapping[str, object]) -> None:
    """Write [columns, rows] pilots. The notes become comments."""
    lines = ["# A gr-otfs pilot. Each line of values is one Doppler bin, by rising delay."]
    lines += ["# " + " ".join(f"{key}: {value}".split()) for key, value in notes.items()]
    lines += [f"version: {VERSION}"]
    for key, part in (("real", pilots.real), ("imag", pilots.imag)):
        lines += [f"{key}:", *(f"  - [{', '.join(f'{v:.4f}' for v in row)}]" for row in part)]
    write_text(path, "\n".join(lines) + "\n")


def load_pilot(path: str | Path) -> np.ndarray:
    """The pilots [columns, rows]. A mistake raises ValueError with the line and the cause."""
    section = load_yaml(path)
    if section.typed("version", int) != VERSION:
        raise section.error("version", f"this release reads pilot files of version {VERSION} only")
    section.check_keys(("version", "real", "imag"), required=("real", "imag"))
    parts = []
    for key in ("real", "imag"):
        table = section.typed(key, list[list[float]])
        if not table or len({len(line) for line in table}) != 1:
            raise section.error(key, f"{key} needs one or more lines of equal length")
        parts.append(np.array(table, float))
        if parts[-1].shape != parts[0].shape or not np.all(abs(parts[-1]) < 1e6):
            raise section.error(key, "real and imag need the same size, and values under 1e6")
    pilots = parts[0] + 1j * parts[1]
    if not np.any(abs(pilots) > 1e-6):
        raise section.error("real", "the pilot is zero everywhere")
    return pilots
