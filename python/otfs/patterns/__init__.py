# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot patterns. A profile's `pilot: {type: NAME, ...}` calls `build` in the module NAME.

`build(layout, **options)` takes the profile's other pilot keys as annotated keyword arguments.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layout:
    """What a pattern may depend on."""

    shape: tuple[int, int, int, int]  # antennas, blocks, N, M
    guard_length: int
    channel_taps: int  # the pulse's tails included
    max_doppler_bins: float  # on either side


@dataclass(frozen=True)
class Pattern:
    """Grids of `Layout.shape`. The profile loader scales them together to unit mean power."""

    known: np.ndarray
    data_amplitude: np.ndarray
    precoder: np.ndarray | None = None  # unitary [N, N]; it acts on the data alone
