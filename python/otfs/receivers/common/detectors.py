# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors: from a `Channel` and a constellation to each symbol's likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import _core
from ..decoder import Uncoded
from .lmmse import MIN_VARIANCE, Equalizer
from .observation import Channel


@dataclass(frozen=True)
class Likelihoods:
    """Each data symbol as seen through Gaussian noise, ahead of any decision."""

    estimates: np.ndarray
    variances: np.ndarray
    iterations: int


# From a channel and the constellation's points.
Detector = Callable[[Channel, np.ndarray], Likelihoods]
# From estimates and their variances to the symbols' posterior means and variances.
Denoiser = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def gaussian_denoiser(
    estimates: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For symbols taken as Gaussian, of unit power."""
    return estimates / (1 + variances), variances / (1 + variances)


def propagate(
    equalizer: Equalizer,
    denoiser: Denoiser,
    iterations: int = 10,
    tolerance: float = 1e-4,
    damping: float = 0.7,
    decoder: Uncoded | None = None,
) -> Likelihoods:
    """Expectation propagation between the equalizer and the symbols' prior. Cells without data
    take part as symbols known to be zero. It ends when the posterior means change by less than
    `tolerance` of their energy; `damping` is the weight of a new message. A `decoder` checks each
    iteration's estimates, and its prior is where the first starts."""
    cells = equalizer.cells
    amplitude = cells.to_symbols(cells.amplitude)
    mean = np.zeros(cells.amplitude.shape, complex)
    variance = np.mean(cells.amplitude**2, axis=-2, keepdims=True)
    if prior := decoder and decoder.prior():
        mean = cells.to_cells(amplitude * prior[0])
        variance = cells.to_cells(amplitude**2 * prior[1]).mean(axis=-2, keepdims=True)
    before, done = np.zeros(len(amplitude)), 0
    while True:
        done += 1
        seen, error = equalizer.equalize(mean, variance)
        looks = cells.to_symbols(seen) / amplitude, cells.to_symbols(error) / amplitude**2
        if decoder and decoder.check(*looks):
            return Likelihoods(*looks, done)
        symbols, spread = denoiser(*looks)
        change = np.vdot(symbols - before, symbols - before).real
        if done >= iterations or change <= tolerance * np.vdot(before, before).real:
            return Likelihoods(*looks, done)
        before = symbols
        # A posterior as wide as the likelihood would make the next prior's variance negative.
        share = cells.to_cells(amplitude**2 * spread).mean(axis=-2, keepdims=True) / error
        share = np.minimum(share, 0.95)
        new_mean = (cells.to_cells(amplitude * symbols) - share * seen) / (1 - share)
        new_variance = np.maximum(error * share / (1 - share), MIN_VARIANCE)
        mean += damping * (new_mean - mean)
        variance += damping * (new_variance - variance)


def lmmse(channel: Channel, points: np.ndarray) -> Likelihoods:
    """One linear pass."""
    decoder = channel.observation.decoder
    return propagate(channel.equalizer(), gaussian_denoiser, iterations=1, decoder=decoder)


def expectation_propagation(
    channel: Channel, points: np.ndarray, iterations: int = 10
) -> Likelihoods:
    """LMMSE and the constellation's denoiser in turn."""
    decoder = channel.observation.decoder
    return propagate(channel.equalizer(), decoder.posterior, iterations, decoder=decoder)


def message_passing(
    channel: Channel, points: np.ndarray, iterations: int = 30, damping: float = 0.6
) -> Likelihoods:
    """The detector of Raviteja et al.; lib/published/message_passing.h describes it."""
    decoder = channel.observation.decoder
    estimates, variances, done = _core.message_passing(
        *channel.graph(), points, iterations, damping, decoder.natural_prior()
    )
    decoder.check(estimates, variances)
    return Likelihoods(estimates.astype(complex), variances.astype(float), done)


# The pulse's tails fill a physical channel's graph with short loops, where 0.6 often diverges.
link_message_passing = partial(message_passing, damping=0.3)
