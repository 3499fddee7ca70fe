# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole delay rows of known time-domain QPSK, which differ from slot to slot."""

import numpy as np

from .. import _core
from . import Layout, Pattern

SEED = 0x4F5446


def build(layout: Layout, rows: int | None = None) -> Pattern:
    """`rows` known rows open every slot: as many as the guard is long, unless given."""
    rows = layout.guard_length if rows is None else rows
    if not 0 < rows <= layout.shape[-1]:
        raise ValueError(f"there are {rows} known rows; give from 1 to {layout.shape[-1] - 1}")
    shape = (*layout.shape[:-1], rows)
    slots = np.zeros(layout.shape, complex)
    slots[..., :rows] = _core.gold_symbols(SEED, int(np.prod(shape))).reshape(shape)
    amplitude = np.ones(layout.shape)
    amplitude[..., :rows] = 0
    return Pattern(np.fft.fft(slots, axis=-2, norm="ortho"), amplitude)
