# SPDX-License-Identifier: GPL-3.0-or-later
"""The trials of Chen et al.'s Figures 7 to 12, and Table II."""

import time
from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import islice
from typing import Any

import numpy as np

from ...receivers.chen import kalman
from ...receivers.chen.bounds import joint_bounds
from ...receivers.chen.em_itd import Outcome, detect_blocks, em_itd, filter_frame
from ...receivers.chen.equalizer import BlockChannel
from ...receivers.chen.joint_estimation import JointEstimate, converge, iterate
from ...receivers.chen.tracker import Tracker
from ..experiment import Scores
from .chen_model import POINTS_PER_BIN, Draw, detector, pilot
from .cyclic_trial import gaussian

MAX_ITERATIONS = 50
TIMED_ITERATIONS = 20
NEGLIGIBLE = 1e-3  # of the noise power: a weaker gain is not tracked
Entries = dict[str, Callable[[], Scores]]


def _error(estimate: np.ndarray | float, truth: np.ndarray | float) -> tuple[float, float]:
    return np.sum(np.abs(estimate - truth) ** 2), np.sum(np.abs(truth) ** 2)


class Reception:
    """One frame, and what each receiver makes of it. They share the work on the pilot."""

    def __init__(
        self,
        rng: np.random.Generator,
        snr_db: float,
        clip_db: float,
        points_per_bin: int = POINTS_PER_BIN,
    ) -> None:
        self.draw, self.amplitude = Draw(rng, snr_db, points_per_bin), 10 ** (clip_db / 20)
        self.heard, self.blocks = self.draw.received(self.amplitude)
        self.iterate = partial(iterate, self.draw.grid, pilot(), self.heard, self.draw.noise_power)
        self.estimate = cache(lambda name: converge(self.iterate(name), MAX_ITERATIONS))

    def tracker(self, prior: np.ndarray) -> Tracker:
        return Tracker(self.draw.grid, prior, self.blocks, NEGLIGIBLE * self.draw.noise_power)

    def tracked(self, feedback: str, estimate: JointEstimate | None = None) -> Outcome:
        """EM-ITD, from SBL-JE's estimate unless another is given."""
        estimate = estimate or self.estimate("sbl-je")
        tracker = self.tracker(estimate.prior)
        start = kalman.initial_state(estimate.gains[tracker.active], tracker.prior)
        return em_itd(tracker, start, detector(estimate.amplitude, feedback))

    def predicted(self, estimator: str, feedback: str) -> Outcome:
        """With the pilot's estimate turned on by T, and never corrected."""
        estimate, grid = self.estimate(estimator), self.draw.grid
        gains = estimate.gains * self.draw.turns[1:]
        channels = [BlockChannel(grid.channel(row)) for row in gains]
        return detect_blocks(self.blocks, channels, detector(estimate.amplitude, feedback))

    def known(self) -> Outcome:
        return detect_blocks(self.blocks, self.draw.channels[1:], detector(self.amplitude))

    def bit_errors(self, outcome: Outcome) -> Scores:
        decided = np.array([decision.symbols for decision in outcome.decisions])
        wrong = decided.view(float) * self.draw.symbols.view(float) < 0
        return {"ber": (wrong.sum(), wrong.size)}

    def gain_errors(self, gains: np.ndarray, truth: np.ndarray) -> dict[str, tuple[float, float]]:
        """`nmse` is the paper's, on the gains [blocks, K]; `matrix_nmse` is on H."""
        ours, true = (np.array([self.draw.grid.channel(r) for r in g]) for g in (gains, truth))
        return {"nmse": _error(gains, truth), "matrix_nmse": _error(ours, true)}

    def pilot_errors(self, estimate: JointEstimate, with_amplitude: bool) -> Scores:
        scores = self.gain_errors(estimate.gains[None], self.draw.gains[:1])
        if with_amplitude:
            scores["amplitude_nmse"] = _error(estimate.amplitude, self.amplitude)
        return scores

    def bounds(self) -> Scores:
        draw = self.draw
        amplitude, gains = joint_bounds(
            draw.grid, pilot(), draw.gains[0], draw.prior, self.amplitude, draw.noise_power
        )
        # A tap's energy in H is a quadratic form of its gains.
        blocks = draw.grid.gram(
            np.zeros(len(pilot().signal), complex), None, np.ones(len(pilot().signal))
        )
        energy = np.sum(abs(draw.channels[0].diagonals) ** 2)
        return {
            "nmse": gains.trace().real,
            "matrix_nmse": (np.vdot(blocks, gains).real, energy),
            "amplitude_nmse": amplitude / self.amplitude**2,
        }


def estimation_trial(parameters: dict[str, Any], rng: np.random.Generator) -> Entries:
    """Figures 7 and 8, for the `receivers` named or for all."""
    points_per_bin = parameters.get("points_per_bin", POINTS_PER_BIN)
    frame = Reception(rng, parameters["snr_db"], parameters["clip_db"], points_per_bin)

    def from_pilot(name: str) -> Scores:
        return frame.pilot_errors(frame.estimate(name), name.endswith("je"))

    def tracked() -> Scores:
        gains = frame.tracked("hard").gains
        assert gains is not None
        return frame.gain_errors(gains, frame.draw.gains[1:])

    if np.isinf(frame.amplitude):
        return {"SBL-CE, linear amplifier": partial(from_pilot, "sbl-ce")}
    names = ("mmse-ce", "mmse-je", "sbl-ce", "sbl-je")
    entries: Entries = {name.upper(): partial(from_pilot, name) for name in names}
    entries |= {"EM-ITD": tracked, "BCRB": frame.bounds}
    return {name: entries[name] for name in parameters.get("receivers", entries)}


def detection_trial(parameters: dict[str, Any], rng: np.random.Generator) -> Entries:
    """Figure 11. `last_snr_db` gives, by receiver, the highest SNR that is worth its time."""
    frame = Reception(rng, parameters["snr_db"], parameters["clip_db"])
    receivers: dict[str, Callable[[], Outcome]] = {
        "SBL-CE + DFBE": partial(frame.predicted, "sbl-ce", "hard"),
        "SBL-JE + LBE": partial(frame.predicted, "sbl-je", "none"),
        "SBL-JE + DFBE": partial(frame.predicted, "sbl-je", "hard"),
        "EM-ITD + LBE": partial(frame.tracked, "none"),
        "EM-ITD + DFBE": partial(frame.tracked, "hard"),
        "known channel": frame.known,
    }
    if np.isinf(frame.amplitude):
        receivers = {"known channel, linear amplifier": frame.known}
    return {
        name: partial(lambda receive: frame.bit_errors(receive()), receive)
        for name, receive in receivers.items()
        if parameters["snr_db"] <= parameters.get("last_snr_db", {}).get(name, np.inf)
    }


def first_error_trial(parameters: dict[str, Any], rng: np.random.Generator) -> Entries:
    """Figure 12. EM-ITD starts from the true gains plus white errors of the given NMSE, with Gamma
    their squares, as SBL would leave it. It is given the amplitude."""
    seed = int(rng.integers(1 << 62))

    def score(clip_db: float) -> Scores:
        stream = np.random.default_rng(seed)
        frame = Reception(stream, parameters["snr_db"], clip_db)
        true = frame.draw.gains[0]
        gains = true + gaussian(stream, len(true)) * np.sqrt(parameters["first_nmse"] / len(true))
        estimate = JointEstimate(gains, abs(gains) ** 2, frame.amplitude, frame.draw.noise_power, 0)
        return frame.bit_errors(frame.tracked("hard", estimate))

    return {f"clipping at {clip} dB": partial(score, clip) for clip in parameters["clips_db"]}


def timing_trial(parameters: dict[str, Any], rng: np.random.Generator) -> Entries:
    """Table II: the CPU time of an estimator's iteration, and of tracking or detecting a block."""
    frame = Reception(rng, parameters["snr_db"], parameters["clip_db"])
    estimate, outcome, blocks = frame.estimate("sbl-je"), frame.tracked("hard"), frame.blocks

    def timed(work: Callable[[], Any], count: int) -> Scores:
        began_s = time.thread_time()
        work()
        return {"cpu_s": (time.thread_time() - began_s, count)}

    def iterations(name: str) -> None:
        list(islice(frame.iterate(name), TIMED_ITERATIONS))

    def track() -> None:
        tracker = frame.tracker(estimate.prior)
        start = kalman.initial_state(estimate.gains[tracker.active], tracker.prior)
        kalman.belief(filter_frame(tracker, start, outcome), tracker.prior)

    def detect(feedback: str) -> None:
        for samples, known, last in zip(
            blocks.samples, outcome.channels, outcome.decisions, strict=True
        ):
            channel = BlockChannel(known.diagonals, known.advance)  # without its cached factors
            detector(estimate.amplitude, feedback).detect(
                channel, samples, blocks.noise_power, last
            )

    works = {n.upper(): partial(iterations, n) for n in ("mmse-ce", "sbl-ce", "mmse-je", "sbl-je")}
    entries: Entries = {
        name: partial(timed, work, TIMED_ITERATIONS) for name, work in works.items()
    }
    by_block: dict[str, Callable[[], None]] = {
        "tracking": track,
        "LBE": partial(detect, "none"),
        "DFBE": partial(detect, "hard"),
    }
    return entries | {
        name: partial(timed, work, len(blocks.samples)) for name, work in by_block.items()
    }


@lru_cache(maxsize=4096)
def _history(name: str, seed: int, snr_db: float, clip_db: float, points: int) -> list[Scores]:
    frame = Reception(np.random.default_rng(seed), snr_db, clip_db, points)
    if name == "BCRB":
        return [frame.bounds()] * MAX_ITERATIONS
    known = frame.amplitude if name.endswith("known amplitude") else np.inf
    run = frame.iterate(name[:6].lower(), known)
    return [frame.pilot_errors(e, name == "SBL-JE") for e in islice(run, MAX_ITERATIONS)]


def convergence_trial(parameters: dict[str, Any], rng: np.random.Generator) -> dict[str, Scores]:
    """Figures 9 and 10. One run of each estimator serves every count of iterations."""
    seed, points = int(rng.integers(1 << 62)), parameters.get("points_per_bin", POINTS_PER_BIN)
    link = parameters["snr_db"], parameters["clip_db"], points
    names = parameters.get("receivers", ("BCRB", "SBL-CE", "SBL-JE", "SBL-CE, known amplitude"))
    return {name: _history(name, seed, *link)[parameters["iterations"] - 1] for name in names}
