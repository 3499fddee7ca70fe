# SPDX-License-Identifier: GPL-3.0-or-later
"""Joint estimation and detection: Algorithm 1 of Wang et al."""

from collections.abc import Callable

import numpy as np

from ..common.detectors import Detector, Likelihoods, gaussian_denoiser, propagate
from ..common.observation import Channel, Observation
from ..common.sbl import SparseFit
from ..common.symbols import nearest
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
    decoder = channel.observation.decoder
    denoiser = gaussian_denoiser if gaussian else decoder.posterior
    return propagate(channel.equalizer(), denoiser, iterations, tolerance, decoder=decoder)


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
    points, decoder, decided, done = observation.points, observation.decoder, np.zeros(0), 0
    while True:
        done += 1
        seen = detect(observation.channel(fit), points)
        if done >= passes or decoder.finished:
            return fit, seen, done
        soft = decoder.posterior(seen.estimates, seen.variances)[0] if decoder.prior() else None
        before, decided = decided, nearest(seen.estimates if soft is None else soft, points)
        if np.array_equal(before, decided):
            return fit, seen, done
        fit = estimate(observation.frame_equations(points[decided], None), fit)
