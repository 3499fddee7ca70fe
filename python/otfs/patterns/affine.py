# SPDX-License-Identifier: GPL-3.0-or-later
"""Affine precoding: pilots and data on orthogonal subspaces of the Doppler axis.

This is (1) and (2) of Mehrotra et al., with their U the conjugate of the format's `precoder`.
With g the QPSK Gold sequence of seed 0x415053 and F the unitary DFT:

    precoder = F diag(g[:N]) F^H
    pilots   = g[N:], as [antenna, block, column, delay bin]

In time, every column of this precoder has one magnitude in all slots, so the pilot samples the
fading evenly.
"""

import numpy as np

from .. import _core
from . import Layout, Pattern

SEED = 0x415053


def build(layout: Layout, columns: int = 1, power_share: float | None = None) -> Pattern:
    """The pilot takes the first `columns` (K2) columns of the precoder, and data takes the rest.

    `power_share` is the pilot's part of the transmitted power. Without it, a pilot symbol is as
    strong as a data symbol.
    """
    antennas, blocks, slots, rows = layout.shape
    if not 0 < columns < slots:
        raise ValueError(
            f"the pilot has {columns} columns; give at least 1, and fewer than the {slots} "
            "Doppler bins so that there is room for data"
        )
    share = columns / slots if power_share is None else power_share
    if not 0 < share < 1:
        raise ValueError(f"the pilot's power_share is {share}; give a value between 0 and 1")
    gold = _core.gold_symbols(SEED, slots + antennas * blocks * columns * rows).astype(complex)
    dft = np.fft.fft(np.eye(slots), norm="ortho")
    precoder = dft * gold[:slots] @ dft.conj().T
    pilots = gold[slots:].reshape(antennas, blocks, columns, rows)
    amplitude = np.full(layout.shape, np.sqrt((1 - share) * slots / (slots - columns)))
    amplitude[:, :, :columns] = 0
    known = np.sqrt(share * slots / columns) * precoder[:, :columns] @ pilots
    return Pattern(known, amplitude, precoder)
