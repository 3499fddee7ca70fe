# SPDX-License-Identifier: GPL-3.0-or-later
"""EM-ITD behind the synchronizer, where delays and Doppler shifts are off the grid."""

import numpy as np

from ...otfs_python import frame_format
from ..base import Detection, Frame, Receiver
from ..common.regression import NormalEquations
from ..common.symbols import constellation, llrs
from . import joint_estimation
from .detector import FEEDBACK, Detector
from .em_itd import Outcome, detect_blocks, em_itd, refine_amplitude
from .equalizer import BlockChannel
from .grid import Grid
from .joint_estimation import ESTIMATORS, JointEstimate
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
        self, format: frame_format, rx_antennas: int = 1, feedback: str = "soft", passes: int = 4
    ) -> None:
        super().__init__(format, rx_antennas)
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
        symbols = np.concatenate([decision.equalized for decision in outcome.decisions])
        variance = np.concatenate([decision.error_variance for decision in outcome.decisions])
        stats = {"clip_db": float(20 * np.log10(amplitude))} if np.isfinite(amplitude) else {}
        soft_bits = llrs(symbols, variance, mcs)
        return Detection(symbols, soft_bits, taps[None, None], outcome.passes, noise_power, stats)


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
        outcome = detect_blocks(blocks, channels, self._detector(frame.mcs, amplitude), self.passes)
        return self._detection(outcome, frame.mcs, taps, noise_power, amplitude)


class EmItd(_BlockReceiver):
    """Chen et al.'s joint estimation, Kalman tracking and decision feedback, for clipped frames.

    `estimator` is sbl-je, or one of the baselines sbl-ce, mmse-je and mmse-ce. `feedback` is soft,
    hard (the paper's) or none (the linear equalizer). `rounds` limits the turns of detection and
    correction that acquire each block; with 0 the first pass only predicts, as the paper's does.
    """

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        estimator: str = "sbl-je",
        feedback: str = "soft",
        passes: int = 4,
        rounds: int = 8,
    ) -> None:
        super().__init__(format, rx_antennas, feedback, passes)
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

    def receive(self, frame: Frame) -> Detection:
        layout, samples = self._layout, frame.samples[0].astype(complex)
        level = float(np.sqrt(np.mean(abs(samples) ** 2)))
        if not (0 < level < np.inf and samples[layout.pilot_times].any()):
            return self._erasure(frame.mcs)
        samples /= level
        pilot, heard = layout.pilot(frame.mcs), samples[layout.pilot_times]
        estimates = joint_estimation.iterate(
            self._coarse, pilot, heard, None, self.estimator, prior_power=1 / self._coarse.size
        )
        estimate = joint_estimation.converge(estimates, PILOT_ITERATIONS, 1e-5)
        amplitude = estimate.amplitude if estimate.evidence > MIN_EVIDENCE else np.inf
        blocks = self._blocks(samples, max(estimate.noise_power, MIN_NOISE))
        tracker, start = self._start_tracker(estimate, pilot.clipped(amplitude), heard, blocks)
        detector = self._detector(frame.mcs, amplitude)
        outcome = em_itd(tracker, start, detector, self.passes, self.rounds)
        if np.isfinite(amplitude):
            amplitude = refine_amplitude(blocks, outcome, amplitude)
        assert outcome.gains is not None
        times = np.arange(len(samples)) - layout.starts[0]
        taps = level * self._over_block.channel_at(outcome.gains[0], times)
        return self._detection(outcome, frame.mcs, taps, level**2 * blocks.noise_power, amplitude)

    def _start_tracker(
        self, estimate: JointEstimate, sent: np.ndarray, heard: np.ndarray, blocks: Blocks
    ) -> tuple[Tracker, NormalEquations]:
        """The pilot is too short to resolve the tracker's fine grid. So Gamma starts as SBL-JE's
        delay profile times a flat band, and the filter takes the pilot as its first block."""
        layout, grid, noise_power = self._layout, self._over_block, blocks.noise_power
        powers = estimate.prior.reshape(layout.taps, -1).sum(axis=1)
        spectrum = self._band.spectrum(sent, heard, powers, noise_power, grid.dopplers)
        tracker = Tracker(
            grid, np.outer(powers, spectrum).ravel(), blocks, NEGLIGIBLE * noise_power
        )
        atoms = self._over_pilot.atoms(sent)[tracker.active]
        state = NormalEquations.from_atoms(atoms, heard, np.full(len(heard), 1 / noise_power))
        lead = layout.starts[0] - layout.period - layout.pilot_times[0]
        return tracker, predict(state, grid.transition(lead)[tracker.active])

    def _erasure(self, mcs: str) -> Detection:
        """For a frame whose pilot is silent, or that is not finite."""
        format = self.format
        symbols = np.zeros(format.data_symbols, complex)
        taps = np.zeros((1, 1, format.channel_taps, format.received_length), complex)
        return Detection(symbols, 0 * llrs(symbols, 1, mcs), taps, 0, 1.0)
