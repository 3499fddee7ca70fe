# SPDX-License-Identifier: GPL-3.0-or-later
"""EM-ITD behind the synchronizer, where delays and Doppler shifts are off the grid."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...otfs_python import frame_format
from ..base import Detection, Frame, Receiver
from ..common.memory import ChannelMemory, Support
from ..common.regression import NormalEquations
from ..common.symbols import constellation, llrs
from ..decoder import Decoder
from . import joint_estimation
from .clipping import Pilot, update_amplitude
from .detector import FEEDBACK, Detector
from .em_itd import Outcome, decide_again, detect_blocks, em_itd, looks, refine_amplitude
from .equalizer import BlockChannel
from .grid import Grid
from .joint_estimation import ESTIMATORS
from .kalman import predict
from .layout import Layout
from .spectrum import DopplerBand
from .tracker import Blocks, Tracker

# The synchronizer takes the strongest paths' shift for a carrier offset, so the others can lie
# twice as far out as the format says, and further if the preamble fell in a fade.
DOPPLER_REACH = 2.75
# Gains on a grid repeat after one over its step. That is this many frames, or the channel at the
# frame's end would be tied to the one at its start.
OVERSAMPLING = 1.4
PILOT_ITERATIONS = 15
MIN_EVIDENCE = 10.0  # nats, for clipping to count as seen
MIN_NOISE = 1e-4  # of the signal's power; the grids fit a physical channel no closer
NEGLIGIBLE = 3e-3  # of the noise power: a weaker gain is not tracked


def _check(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} is {value}; it must be from {low} to {high}")


def _choose(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")
    return value


def _dopplers(largest: float, step: float) -> np.ndarray:
    half = max(round(DOPPLER_REACH * largest / step), 2)
    return np.arange(-half, half + 1) * step


class _BlockReceiver(Receiver):
    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        feedback: str = "soft",
        passes: int = 4,
        decoder: str = "stop",
    ) -> None:
        super().__init__(format, rx_antennas)
        self.decoder = Decoder(format, decoder)
        self._layout = Layout(format, rx_antennas)
        _check("passes", passes, 1, 100)
        self.feedback, self.passes = _choose("feedback", feedback, FEEDBACK), int(passes)

    def _detector(self, mcs: str, amplitude: float) -> Detector:
        return Detector(constellation(mcs), self._layout.pulse, amplitude, self.feedback)

    def _blocks(self, samples: np.ndarray, noise_power: float) -> Blocks:
        layout = self._layout
        return Blocks(samples[layout.data_times], noise_power, layout.period, layout.advance)

    def _detection(
        self, outcome: Outcome, mcs: str, taps: np.ndarray, noise_power: float, amplitude: float
    ) -> Detection:
        symbols, variance = looks(outcome.decisions)
        stats = {"clip_db": float(20 * np.log10(amplitude))} if np.isfinite(amplitude) else {}
        soft_bits = llrs(symbols, variance, mcs)
        return Detection(
            symbols,
            soft_bits,
            taps[None, None],
            outcome.passes,
            noise_power,
            stats,
            self.decoder.payload,
        )


class KnownChannel(_BlockReceiver):
    """MMSE-DFBE, given the true channel, noise power and clipping amplitude."""

    needs_truth = True

    def receive(self, frame: Frame) -> Detection:
        if frame.truth is None:
            raise ValueError("this baseline needs the true channel, which only a simulation has")
        layout, taps = self._layout, frame.truth.taps[0, 0].astype(complex)
        noise_power, amplitude = frame.truth.noise_power, frame.truth.clip_amplitude or np.inf
        channels = [BlockChannel(taps[:, times], layout.advance) for times in layout.data_times]
        blocks = self._blocks(frame.samples[0].astype(complex), noise_power)
        self.decoder.begin(frame)
        detector = self._detector(frame.mcs, amplitude)
        outcome = detect_blocks(blocks, channels, detector, self.passes, self.decoder)
        return self._detection(outcome, frame.mcs, taps, noise_power, amplitude)


class EmItd(_BlockReceiver):
    """Chen et al.'s joint estimation, Kalman tracking and decision feedback, for clipped frames.

    `estimator` is sbl-je, or one of the baselines sbl-ce, mmse-je and mmse-ce. `feedback` is soft,
    hard (the paper's) or none (the linear equalizer). `rounds` limits the turns of detection and
    correction that acquire each block; with 0 the first pass only predicts, as the paper's does.
    With `tracking`, SBL-JE first tries a frame with the Gamma and the amplitude of earlier ones.
    """

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        estimator: str = "sbl-je",
        feedback: str = "soft",
        passes: int = 4,
        rounds: int = 8,
        decoder: str = "stop",
        tracking: bool = True,
    ) -> None:
        super().__init__(format, rx_antennas, feedback, passes, decoder)
        _check("rounds", rounds, 0, 100)
        self.estimator = _choose("estimator", estimator, tuple(ESTIMATORS))
        self.rounds = int(rounds)
        layout, span = self._layout, len(self._layout.pilot_times)
        shift = format.max_doppler_hz / format.symbol_rate
        self._coarse = Grid(layout.taps, _dopplers(shift, 1 / (2 * span)), span)
        self._band = DopplerBand(Grid(layout.taps, _dopplers(shift, 1 / (6 * span)), span), shift)
        dopplers = _dopplers(shift, 1 / (OVERSAMPLING * format.received_length))
        self._over_pilot = Grid(layout.taps, dopplers, span)
        self._over_block = Grid(layout.taps, dopplers, layout.size)
        self._pilot = lru_cache(maxsize=4)(layout.pilot)
        self._tracking = tracking and estimator == "sbl-je" and rounds > 0
        self._memory, self._amplitude = ChannelMemory(self._over_block, format), np.inf

    def reset(self) -> None:
        self._memory.forget()

    def receive(self, frame: Frame) -> Detection:
        layout, samples, decoder = self._layout, frame.samples[0].astype(complex), self.decoder
        level = float(np.sqrt(np.mean(abs(samples) ** 2)))
        if not (0 < level < np.inf and samples[layout.pilot_times].any()):
            return self._erasure(frame.mcs)
        samples /= level
        pilot, heard = self._pilot(frame.mcs), samples[layout.pilot_times]
        decoder.begin(frame)
        if support := self._memory.support(frame):
            prior, amplitude, noise = self._recall(pilot, heard, support)
            outcome = self._track(samples, pilot, prior, amplitude, noise, passes=1, rounds=1)
        if not decoder.finished:
            decoder.restart()
            prior, amplitude, noise = self._estimate(pilot, heard)
            outcome = self._track(samples, pilot, prior, amplitude, noise, self.passes, self.rounds)
        if np.isfinite(amplitude):
            if decoder.payload:
                sure = decide_again(
                    decoder, self._detector(frame.mcs, amplitude), outcome.decisions
                )
                outcome = replace(outcome, decisions=sure)
            amplitude = refine_amplitude(self._blocks(samples, noise), outcome, amplitude)
        assert outcome.gains is not None and outcome.powers is not None
        if self._tracking and decoder.payload:
            self._memory.remember(frame.timing, outcome.powers, noise)
            self._amplitude = amplitude
        times = np.arange(len(samples)) - layout.starts[0]
        taps = self._over_block.channel_at(level * outcome.gains[0], times)
        return self._detection(outcome, frame.mcs, taps, level**2 * noise, amplitude)

    def _estimate(self, pilot: Pilot, heard: np.ndarray) -> tuple[np.ndarray, float, float]:
        """Gamma [K], the amplitude and the noise power, from the pilot alone. That is too short to
        resolve the tracker's fine grid, so Gamma is SBL-JE's delay profile times a flat band."""
        estimates = joint_estimation.iterate(
            self._coarse, pilot, heard, None, self.estimator, prior_power=1 / self._coarse.size
        )
        estimate = joint_estimation.converge(estimates, PILOT_ITERATIONS, 1e-5)
        amplitude = estimate.amplitude if estimate.evidence > MIN_EVIDENCE else np.inf
        noise, dopplers = max(estimate.noise_power, MIN_NOISE), self._over_block.dopplers
        powers = estimate.prior.reshape(self._layout.taps, -1).sum(axis=1)
        spectrum = self._band.spectrum(pilot.clipped(amplitude), heard, powers, noise, dopplers)
        return np.outer(powers, spectrum).ravel(), amplitude, noise

    def _recall(
        self, pilot: Pilot, heard: np.ndarray, support: Support
    ) -> tuple[np.ndarray, float, float]:
        """The same from one iteration of SBL-JE, which starts where the earlier frames ended."""
        grid = self._over_pilot
        atoms = grid.atoms(pilot.clipped(self._amplitude), support.atoms)
        fit = support.fit(NormalEquations.from_atoms(atoms, heard))
        gains, prior = support.spread(fit.mean[:, 0]), support.spread(support.prior)
        amplitude, gained = update_amplitude(pilot, grid.channel(gains), heard)
        noise = max(fit.noise_power, MIN_NOISE)
        return prior, amplitude if gained > MIN_EVIDENCE * noise else np.inf, noise

    def _track(
        self,
        samples: np.ndarray,
        pilot: Pilot,
        prior: np.ndarray,
        amplitude: float,
        noise_power: float,
        passes: int,
        rounds: int,
    ) -> Outcome:
        """Algorithm 2. The filter takes the pilot as its first block."""
        layout, grid, heard = self._layout, self._over_block, samples[self._layout.pilot_times]
        tracker = Tracker(grid, prior, self._blocks(samples, noise_power), NEGLIGIBLE * noise_power)
        atoms = self._over_pilot.atoms(pilot.clipped(amplitude), tracker.active)
        state = NormalEquations.from_atoms(atoms, heard, np.full(len(heard), 1 / noise_power))
        lead = layout.starts[0] - layout.period - layout.pilot_times[0]
        start = predict(state, grid.transition(lead)[tracker.active])
        detector = self._detector(self.decoder.mcs, amplitude)
        return em_itd(tracker, start, detector, passes, rounds, self.decoder)

    def _erasure(self, mcs: str) -> Detection:
        """For a frame whose pilot is silent, or that is not finite."""
        format = self.format
        symbols = np.zeros(format.data_symbols, complex)
        taps = np.zeros((1, 1, format.channel_taps, format.received_length), complex)
        return Detection(symbols, 0 * llrs(symbols, 1, mcs), taps, 0, 1.0)
