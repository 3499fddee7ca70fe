# SPDX-License-Identifier: GPL-3.0-or-later
"""One whole block of pilots, made of repeated sub-blocks, ahead of blocks that hold only data.

This is (32) and (33) of Chen et al. A sub-block is Q time samples, as [slot, Q / N rows], and is
repeated along the delay axis. With g the QPSK Gold sequence of seed 0x434C50, and p the first
integer from 0.618 Q up that has no factor in common with Q, sample i is proportional to

    g[i] sqrt(-ln(1 - (i p mod Q + 1/2) / Q))

These magnitudes are the quantiles of the data's Rayleigh law. No two are equal, so the pilot shows
any clipping below its peak, which is ln(2 Q) times its mean power.
"""

from itertools import count
from math import ceil, gcd

import numpy as np

from .. import _core
from . import Layout, Pattern

SEED = 0x434C50


def build(layout: Layout, sub_block: int | None = None) -> Pattern:
    """`sub_block` is Q, the number of different samples. Without it, nothing is repeated."""
    antennas, blocks, slots, rows = layout.shape
    size = slots * rows if sub_block is None else sub_block
    if antennas > 1:
        raise ValueError("the pilot_block pattern serves one transmit antenna")
    if blocks < 2:
        raise ValueError("the pilot takes a whole block; set blocks to 2 or more")
    sizes = [slots * height for height in range(1, rows + 1) if rows % height == 0]
    if size not in sizes:
        raise ValueError(
            f"sub_block is {size}, which does not tile the block with whole delay rows; "
            f"choose from {', '.join(map(str, sizes))}"
        )
    stride = next(p for p in count(ceil(0.618 * size)) if gcd(p, size) == 1)
    power = -np.log1p(-(np.arange(size) * stride % size + 0.5) / size)
    samples = _core.gold_symbols(SEED, size) * np.sqrt(power / power.mean())
    known = np.zeros(layout.shape, complex)
    sub_grid = np.fft.fft(samples.reshape(slots, -1), axis=0, norm="ortho")
    known[0, 0] = np.tile(sub_grid, slots * rows // size)
    amplitude = np.ones(layout.shape)
    amplitude[:, 0] = 0
    return Pattern(known, amplitude)
