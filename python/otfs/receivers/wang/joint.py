# SPDX-License-Identifier: GPL-3.0-or-later
"""Joint estimation and detection: Algorithm 1 of Wang et al."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..common.detectors import Denoiser, Detector, Likelihoods, gaussian_denoiser, propagate
from ..common.observation import Channel, Observation
from ..common.sbl import SparseFit
from ..common.symbols import denoise, nearest
from .vbi import vbi


def update_symbols(
    channel: Channel,
    points: np.ndarray,
    gaussian: bool = False,
    iterations: int = 50,
    tolerance: float = 1e-6,
) -> Likelihoods:
    """q(x): (51-53) with the constellation as the prior, or (63, 64) with a Gaussian one.

    (52) sums over every vector of symbols. Expectation propagation gives its marginals with one
    factor for each symbol. Under the Gaussian prior the same loop converges to (64) exactly.
    """
    denoiser: Denoiser = partial(denoise, points=points)
    return propagate(
        channel.equalizer(), gaussian_denoiser if gaussian else denoiser, iterations, tolerance
    )


def data_aided_vbi(
    observation: Observation,
    fit: SparseFit,
    detect: Detector = update_symbols,
    estimate: Callable[..., SparseFit] = vbi,
    passes: int = 8,
) -> tuple[SparseFit, Likelihoods, int]:
    """From the pilots' `fit`: detect, decide (line 9), and estimate from the whole frame.

    In the paper's inner loop the channel's updates do not see the new symbols, so here each side
    runs to convergence in turn. Decisions that repeat are a fixed point, and end the outer loop.
    """
    points, decided, done = observation.points, np.zeros(0), 0
    while True:
        done += 1
        seen = detect(observation.channel(fit), points)
        before, decided = decided, nearest(seen.estimates, points)
        if done >= passes or np.array_equal(before, decided):
            return fit, seen, done
        fit = estimate(observation.frame_equations(points[decided], None), fit)
