# SPDX-License-Identifier: GPL-3.0-or-later
"""Ito et al.'s frame (58): a Zadoff-Chu sequence in the grid's first cells, with no guard."""

import numpy as np

from . import Layout, Pattern


def sequence(length: int) -> np.ndarray:
    """The Zadoff-Chu sequence of root 1. The paper's (59) is this for odd lengths only."""
    index = np.arange(length)
    return np.exp(1j * np.pi * index * (index + length % 2) / length)


def build(layout: Layout, pilots: int = 32) -> Pattern:
    """The first `pilots` cells of each block, delay fastest, are as strong as data symbols."""
    antennas, blocks, slots, rows = layout.shape
    if antennas != 1:
        raise ValueError("the zadoff_chu pilot serves one antenna; set tx_antennas to 1")
    if not 0 < pilots < slots * rows:
        raise ValueError(f"there are {pilots} pilots; give from 1 to {slots * rows - 1}")
    known = np.zeros((blocks, slots * rows), complex)
    known[:, :pilots] = sequence(pilots)
    return Pattern(known.reshape(layout.shape), (known == 0).reshape(layout.shape).astype(float))
