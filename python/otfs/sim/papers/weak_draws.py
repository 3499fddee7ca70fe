# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling of Rayleigh paths.

Errors at a BER of 1e-4 come from the few frames in which all paths are weak. So most draws are
scaled down, and each is weighted by the ratio of the densities.
"""

import numpy as np

WEAK_SHARE = 0.75


def draw_scale(rng: np.random.Generator, weak_power: float) -> float:
    """The mean power of one frame's paths."""
    return weak_power if rng.random() < WEAK_SHARE else 1


def weight(gains: np.ndarray, powers: np.ndarray | float, weak_power: float) -> float:
    """What makes averages over such `gains` those of paths with the variances `powers`."""
    energy = float(np.sum(abs(gains) ** 2 / powers))
    ratio = weak_power ** -len(gains) * np.exp(-energy * (1 / weak_power - 1))
    return 1 / (1 - WEAK_SHARE + WEAK_SHARE * ratio)
