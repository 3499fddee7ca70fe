# SPDX-License-Identifier: GPL-3.0-or-later
"""Table I of Chen et al.: whole-sample delays, Doppler shifts on the grid, and known noise."""

from functools import cache

import numpy as np

from ... import _core
from ...profile import load_profile
from ...receivers.chen.clipping import Pilot, soft_limit
from ...receivers.chen.detector import Detector
from ...receivers.chen.equalizer import BlockChannel
from ...receivers.chen.grid import Grid, with_prefix
from ...receivers.chen.tracker import Blocks
from ...receivers.common.symbols import constellation

ROWS, SLOTS, DATA_BLOCKS, PREFIX = 32, 8, 13, 16
SIZE = ROWS * SLOTS
PERIOD = SIZE + PREFIX
SYMBOL_RATE = ROWS * 120e3
MAX_DOPPLER_BINS = 0.37
TAPS, SHIFTS = 16, 8
POINTS_PER_BIN = 8  # (18) gives no step; at this one the grid spans a Doppler bin


@cache
def grid(points_per_bin: int = POINTS_PER_BIN) -> Grid:
    """Its shifts are centred on zero."""
    return Grid(TAPS, (np.arange(SHIFTS) - SHIFTS // 2) / points_per_bin / SIZE, SIZE)


@cache
def pilot_block() -> np.ndarray:
    known = load_profile("chen").known[0, 0].astype(complex)
    return np.fft.ifft(known, axis=0, norm="ortho").ravel()


@cache
def pilot() -> Pilot:
    return Pilot(with_prefix(pilot_block(), TAPS))


def detector(amplitude: float, feedback: str = "hard") -> Detector:
    return Detector(constellation("qpsk-1/2"), np.ones(ROWS), amplitude, feedback)


def draw_prior(rng: np.random.Generator, points_per_bin: int = POINTS_PER_BIN) -> np.ndarray:
    """The variances [K] of TDL-A on the grid. Paths that round to one delay make one tap, with one
    Doppler shift from a uniform angle of arrival."""
    delays_s, powers, _ = np.array(_core.delay_profile("TDL-A", 363e-9)).T
    powers = np.bincount(np.rint(delays_s * SYMBOL_RATE).astype(int), powers, TAPS)
    bins = MAX_DOPPLER_BINS * np.cos(2 * np.pi * rng.random(TAPS))
    prior = np.zeros((TAPS, SHIFTS))
    prior[np.arange(TAPS), np.rint(bins * points_per_bin).astype(int) + SHIFTS // 2] = powers
    return prior.ravel()


class Draw:
    """One frame's channel, data and noise, which can be sent at any clipping amplitude."""

    def __init__(
        self, rng: np.random.Generator, snr_db: float, points_per_bin: int = POINTS_PER_BIN
    ) -> None:
        def gaussian(*shape: int) -> np.ndarray:
            return rng.normal(size=(*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]

        self.grid, self.noise_power = grid(points_per_bin), 10 ** (-snr_db / 10)
        self.prior = draw_prior(rng, points_per_bin)
        self.turns = self.grid.transition(PERIOD) ** np.arange(DATA_BLOCKS + 1)[:, None]
        gains = np.sqrt(self.prior) * gaussian(self.grid.size)
        # At unit energy, error rates are not set by a few faded frames, so far fewer trials serve.
        self.gains = gains / np.linalg.norm(gains) * self.turns  # [1 + blocks, K]
        self.channels = [BlockChannel(self.grid.channel(gains)) for gains in self.gains]
        sender = detector(np.inf)
        self.symbols = rng.choice(sender.points, (DATA_BLOCKS, SIZE))
        self._sent = np.array([pilot_block(), *map(sender.modulate, self.symbols)])
        self._noise = np.sqrt(self.noise_power) * gaussian(*self._sent.shape)

    def received(self, amplitude: float) -> tuple[np.ndarray, Blocks]:
        """(8): the pilot block's samples, and the data blocks."""
        pairs = zip(self.channels, soft_limit(self._sent, amplitude), strict=True)
        samples = np.array([channel.apply(block) for channel, block in pairs]) + self._noise
        return samples[0], Blocks(samples[1:], self.noise_power, PERIOD)
