# SPDX-License-Identifier: GPL-3.0-or-later
"""Figure 9 of Ito et al.: the real multiplications that demodulate a frame of 16QAM.

The paper gives its rules and no totals, so these are our counts by its rules: a complex product is
4 real ones, and inverting a d x d matrix takes 2 d^3 complex ones. They are for the algorithms as
printed, on dense N x M matrices. The code in receivers/ito factors those, and does far less.
"""

from typing import Any

import numpy as np

from ..experiment import Scores
from .ito_model import BAD_VAMP, PATHS, PBIGABP, PBIGAMP

SLOTS, ITERATIONS = 16, 32
DENOISER = 32  # (53) on two axes of four levels: 2 for each exponent, and 2 for its moments


def multiplications(subcarriers: int) -> dict[str, int]:
    n = subcarriers * SLOTS  # N = M
    # Both sum over the symbols for each path, and over the paths for each symbol: a mean (4) and a
    # variance (1) each. PBiGaBP's two cross terms, in lines 10 and 20, add 4 each.
    sums, cross_terms = 10 * PATHS, 8 * PATHS
    # On an edge, PBiGAMP needs |H|^2 (2), three variances (3) and the matched filter (4).
    # PBiGaBP also cancels (4), exchanges variances (5), weighs (3), damps (3) and denoises there.
    per_iteration = {
        PBIGAMP: n * n * (sums + 9) + n * DENOISER,
        PBIGABP: n * n * (sums + cross_terms + 9 + 15 + DENOISER),
        # H, H^H H, its inverse, and each path's matrix times the symbols' covariance.
        BAD_VAMP: 4 * (PATHS * n * n + n**3 + 2 * n**3 + PATHS * n**3) + n * DENOISER,
    }
    return {name: ITERATIONS * count for name, count in per_iteration.items()}


def complexity_trial(parameters: dict[str, Any], rng: np.random.Generator) -> dict[str, Scores]:
    counts = multiplications(parameters["subcarriers"])
    return {name: {"multiplications": count} for name, count in counts.items()}
