# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots added to the data, over the whole grid or on a sub-grid in its middle (Ouchikh et al.).

Without a file, the pilots are the QPSK Gold sequence of seed 0x535550, as
[antenna, block, column, row].
"""

from pathlib import Path

import numpy as np

from .. import _core
from ..io.pilots import load_pilot
from . import Layout, Pattern

SEED = 0x535550


def place(pilots: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Grids of `shape`, with [..., columns, rows] pilots in the middle of each."""
    (columns, rows), (slots, delay_bins) = pilots.shape[-2:], shape[-2:]
    left, top = (slots - columns) // 2, (delay_bins - rows) // 2
    grids = np.zeros(shape, complex)
    grids[..., left : left + columns, top : top + rows] = pilots
    return grids


def build(
    layout: Layout,
    rows: int | None = None,
    columns: int | None = None,
    power_share: float = 0.3,
    file: Path | None = None,
) -> Pattern:
    """`rows` delay bins by `columns` Doppler bins of pilots, all of the grid by default, with
    `power_share` of the power. A `file` from `gr_otfs design-pilot` gives their values and size."""
    antennas, blocks, slots, delay_bins = layout.shape
    if not 0 < power_share < 1:
        raise ValueError(f"the pilot's power_share is {power_share}; give a value between 0 and 1")
    designed = None if file is None else load_pilot(file)
    if designed is not None:
        if antennas > 1:
            raise ValueError("a pilot file serves one transmit antenna; set `file: null`")
        if columns not in (None, len(designed)) or rows not in (None, designed.shape[1]):
            raise ValueError(
                f"the pilot in {file} has {designed.shape[1]} rows and {len(designed)} columns; "
                "for another size, design another or set `file: null`"
            )
        columns, rows = designed.shape
    rows, columns = delay_bins if rows is None else rows, slots if columns is None else columns
    if not (1 <= rows <= delay_bins and 1 <= columns <= slots):
        raise ValueError(
            f"the pilot has {rows} rows and {columns} columns; the grid has room for 1 to "
            f"{delay_bins} and 1 to {slots}"
        )
    shape = (antennas, blocks, columns, rows)
    gold = _core.gold_symbols(SEED, int(np.prod(shape))).reshape(shape)
    known = place(gold if designed is None else designed, layout.shape)
    known *= np.sqrt(power_share / np.mean(abs(known) ** 2))
    return Pattern(known, np.full(layout.shape, np.sqrt(1 - power_share)))
