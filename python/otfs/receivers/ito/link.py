# SPDX-License-Identifier: GPL-3.0-or-later
"""Ito et al.'s receivers behind a synchronizer, with no delays, Dopplers or noise power given."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ... import _core
from ...otfs_python import frame_format
from ..base import Detection, Frame, Receiver
from ..common.symbols import llrs
from ..decoder import Decoder
from .baselines import bad_vamp, mmse_gabp, pbigamp
from .model import Problem, SlotModel, Solution
from .pbigabp import pbigabp
from .statistics import ChannelStatistics, Components

SOLVERS: dict[str, Callable[[Problem, int, float], Solution]] = {
    "pbigabp": partial(pbigabp, stop_early=True),
    "pbigamp": pbigamp,
    "bad-vamp": bad_vamp,
    "mmse-gabp": partial(mmse_gabp, stop_early=True),
}
SURE = 2e-3  # the symbols' mean variance, below which another round would gain nothing
QUICK_SHARE = 0.5  # of the iterations, for a first attempt


class _SlotReceiver(Receiver):
    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        iterations: int = 0,
        damping: float = 0.5,
        decoder: str = "stop",
    ) -> None:
        super().__init__(format, rx_antennas)
        self.decoder = Decoder(format, decoder)
        if rx_antennas != 1:
            raise ValueError("Ito's receivers take one antenna; use the engine for more")
        if not (0 <= iterations <= 1000 and 0 < damping <= 1):
            raise ValueError("iterations must be from 0 to 1000, and damping above 0 and up to 1")
        self.model = SlotModel(format)
        self._iterations, self.damping = iterations, damping

    def iterations(self, mcs: str) -> int:
        """The paper's, unless given."""
        return self._iterations or (16 if _core.mcs(mcs).bits_per_symbol <= 2 else 32)

    def read_slots(
        self, samples: np.ndarray, tap_powers: np.ndarray
    ) -> tuple[np.ndarray, int, float]:
        """The subcarriers [N] at the shift that lets least leak between slots; it; and the leak."""
        leakage = self.model.leakage(tap_powers)
        shift = int(np.argmin(leakage))
        return self.model.observe(samples, shift), shift, float(leakage[shift])


class ItoReceiver(_SlotReceiver):
    """Learns the channel's long-term statistics, and gives them to one of `SOLVERS`.

    While the symbols stay in doubt, they refine the statistics for another of `rounds` rounds.
    With `tracking` the statistics carry over, and PBiGaBP first tries their strong part alone.
    """

    def __init__(
        self,
        solver: str,
        format: frame_format,
        rx_antennas: int = 1,
        iterations: int = 0,
        damping: float = 0.5,
        rounds: int = 3,
        decoder: str = "stop",
        tracking: bool = True,
    ) -> None:
        super().__init__(format, rx_antennas, iterations, damping, decoder)
        if not 1 <= rounds <= 100:
            raise ValueError(f"rounds is {rounds}; it must be from 1 to 100")
        self.solve, self.rounds = SOLVERS[solver], rounds
        self._tracking, self._quick = tracking, solver == "pbigabp" and decoder != "once"
        self.statistics = ChannelStatistics(self.model.frame)

    def reset(self) -> None:
        self.statistics.memory.forget()

    def _round(self, samples: np.ndarray, mcs: str, paths: Components, iterations: int) -> Solution:
        received, shift, leak = self.read_slots(samples[0], paths.tap_powers)
        structure, noise = self.model.structure(paths.taps, shift), paths.noise_power + leak
        prior = paths.mean, paths.variance
        problem = Problem(self.model, received, structure, *prior, noise, mcs, self.decoder)
        solution = self.solve(problem, iterations, self.damping)
        self.decoder.check(solution.symbols, solution.variance)
        return solution

    def receive(self, frame: Frame) -> Detection:
        statistics, decoder, mcs = self.statistics, self.decoder, frame.mcs
        # The solvers work in single precision, which needs a level near 1.
        level = float(np.sqrt(np.mean(abs(frame.samples.astype(complex)) ** 2)))
        usable = 0 < level < np.inf
        samples = frame.samples.astype(complex) / level if usable else np.zeros(frame.samples.shape)
        decoder.begin(frame)
        iterations, support = 0, statistics.memory.support(frame) if self._quick else None
        if support:
            paths = statistics.recall(samples, mcs, support)
            limit = math.ceil(QUICK_SHARE * self.iterations(mcs))
            solution = self._round(samples, mcs, paths, limit)
            iterations += solution.iterations
        if not decoder.finished:
            decoder.restart()
            statistics.begin(samples, mcs, frame.timing if self._tracking else None)
            for _ in range(self.rounds):
                paths = statistics.components()
                solution = self._round(samples, mcs, paths, self.iterations(mcs))
                iterations += solution.iterations
                mean, variance = decoder.posterior(solution.symbols, solution.variance)
                statistics.learn(mean, variance)
                if decoder.finished or variance.mean() < SURE:
                    break
            statistics.remember()
            support = None
        if decoder.payload:
            sent = self.model.frame.sent(decoder.encode(decoder.payload), mcs)
            refit = (support or statistics.support()).refit(
                sent, samples, self.model.frame.interior
            )
            taps, noise_power = refit.taps, refit.noise_power
            if support:
                statistics.memory.remember(frame.timing, refit.powers, noise_power)
        else:
            taps = np.tensordot(solution.gains, paths.taps, 1)[None, None]
            noise_power = statistics.noise_power
        level = level if usable else 0
        soft_bits = llrs(solution.symbols, solution.variance, mcs)
        return Detection(
            solution.symbols,
            soft_bits,
            taps * level,
            iterations,
            noise_power * level**2,
            payload=decoder.payload,
        )


class KnownChannel(_SlotReceiver):
    """The paper's genie-aided scheme: GaBP, given the channel and the noise power."""

    needs_truth = True

    def receive(self, frame: Frame) -> Detection:
        if frame.truth is None:
            raise ValueError("this baseline needs the true channel, which only a simulation has")
        taps, mcs = frame.truth.taps, frame.mcs
        received, shift, leak = self.read_slots(frame.samples[0], np.mean(abs(taps[0, 0]) ** 2, 1))
        structure, noise = self.model.structure(taps[0], shift), frame.truth.noise_power
        known = np.ones(1), np.zeros(1)
        self.decoder.begin(frame)
        total = max(noise + leak, 1e-6)
        problem = Problem(self.model, received, structure, *known, total, mcs, self.decoder)
        found = pbigabp(problem, self.iterations(mcs), self.damping, stop_early=True)
        soft = llrs(found.symbols, found.variance, mcs)
        return Detection(
            found.symbols, soft, taps, found.iterations, noise, payload=self.decoder.payload
        )
