# SPDX-License-Identifier: GPL-3.0-or-later
"""A block of pilots in the middle of the grid, inside a guard of empty cells.

One pilot is the classic pattern of Raviteja, Phan and Hong; a larger block is that of Wang et al.
The pilots are the QPSK Gold sequence of seed 0x454D4A, as [antenna, block, column, row].
With that seed a 2 x 2 block has orthogonal rows, so it has the same energy in every slot.
"""

import math

import numpy as np

from .. import _core
from . import Layout, Pattern

SEED = 0x454D4A


def build(
    layout: Layout,
    rows: int = 1,
    columns: int = 1,
    guard_rows: int | None = None,
    guard_columns: int | None = None,
    power_db: float | None = None,
) -> Pattern:
    """`rows` delay bins by `columns` Doppler bins of pilots, each `power_db` above a data symbol.

    By default the guard on each side is the channel's reach in delay and twice its reach in
    Doppler, and the pilots take the energy of all the cells that carry no data. A guard wider than
    the Doppler axis takes whole rows. Each antenna has a block of its own, further along in delay.
    """
    antennas, blocks, slots, delay_bins = layout.shape
    if guard_rows is None:
        guard_rows = layout.channel_taps - 1
    if guard_columns is None:
        guard_columns = 2 * math.ceil(layout.max_doppler_bins - 1e-6)
    if rows < 1 or not 1 <= columns <= slots:
        raise ValueError(f"the pilot needs rows of at least 1, and columns from 1 to {slots}")
    if min(guard_rows, guard_columns) < 0:
        raise ValueError("guard_rows and guard_columns must not be negative")
    if power_db is not None and not -40 <= power_db <= 60:
        raise ValueError(f"the pilot's power_db is {power_db}; it must be from -40 to 60")
    height = antennas * (rows + guard_rows) + guard_rows
    if height > delay_bins:
        raise ValueError(
            f"the pilot and its guard take {height} of the {delay_bins} delay bins; lower "
            "guard_rows or use a larger grid"
        )
    top, left = (delay_bins - height) // 2, (slots - columns) // 2
    amplitude = np.ones(layout.shape)
    guarded = slice(max(left - guard_columns, 0), left + columns + guard_columns)
    amplitude[..., guarded, top : top + height] = 0
    power = np.count_nonzero(amplitude[0, 0] == 0) / (rows * columns)
    power = power if power_db is None else 10 ** (power_db / 10)
    pilots = _core.gold_symbols(SEED, antennas * blocks * columns * rows)
    known = np.zeros(layout.shape, complex)
    for antenna, own in enumerate(pilots.reshape(antennas, blocks, columns, rows)):
        first = top + guard_rows + antenna * (rows + guard_rows)
        known[antenna, :, left : left + columns, first : first + rows] = own * power**0.5
    return Pattern(known, amplitude)
