# SPDX-License-Identifier: GPL-3.0-or-later
"""The trials of Chen et al.'s Figures 7 to 11."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import islice
from typing import Any

import numpy as np

from ...receivers.chen import kalman
from ...receivers.chen.bounds import joint_bounds
from ...receivers.chen.em_itd import Outcome, detect_blocks, em_itd
from ...receivers.chen.equalizer import BlockChannel
from ...receivers.chen.joint_estimation import JointEstimate, converge, iterate
from ...receivers.chen.tracker import Tracker
from ..experiment import Scores
from .chen_model import Draw, detector, pilot

MAX_ITERATIONS = 50
NEGLIGIBLE = 1e-3  # of the noise power: a weaker gain is not tracked
Entries = dict[str, Callable[[], Scores]]


def _error(estimate: np.ndarray | float, truth: np.ndarray | float) -> tuple[float, float]:
    return np.sum(np.abs(estimate - truth) ** 2), np.sum(np.abs(truth) ** 2)


class Reception:
    """One frame, and what each receiver makes of it. They share the work on the pilot."""

    def __init__(self, rng: np.random.Generator, snr_db: float, clip_db: float) -> None:
        self.draw, self.amplitude = Draw(rng, snr_db), 10 ** (clip_db / 20)
        self.heard, self.blocks = self.draw.received(self.amplitude)
        self.iterate = partial(iterate, self.draw.grid, pilot(), self.heard, self.draw.noise_power)
        self.estimate = cache(lambda name: converge(self.iterate(name), MAX_ITERATIONS))

    def tracked(self, feedback: str) -> Outcome:
        estimate, noise_power = self.estimate("sbl-je"), self.draw.noise_power
        tracker = Tracker(self.draw.grid, estimate.prior, self.blocks, NEGLIGIBLE * noise_power)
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
        return {"nmse": gains.trace().real, "amplitude_nmse": amplitude / self.amplitude**2}


def estimation_trial(parameters: dict[str, Any], rng: np.random.Generator) -> Entries:
    """Figures 7 and 8."""
    frame = Reception(rng, parameters["snr_db"], parameters["clip_db"])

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
    return entries | {"EM-ITD": tracked, "BCRB": frame.bounds}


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


@lru_cache(maxsize=1024)
def _history(seed: int, snr_db: float, clip_db: float) -> dict[str, list[Scores]]:
    frame = Reception(np.random.default_rng(seed), snr_db, clip_db)
    runs = {
        "SBL-CE": frame.iterate("sbl-ce"),
        "SBL-JE": frame.iterate("sbl-je"),
        "SBL-CE, known amplitude": frame.iterate("sbl-ce", frame.amplitude),
    }
    return {"BCRB": [frame.bounds()] * MAX_ITERATIONS} | {
        name: [frame.pilot_errors(e, name == "SBL-JE") for e in islice(run, MAX_ITERATIONS)]
        for name, run in runs.items()
    }


def convergence_trial(parameters: dict[str, Any], rng: np.random.Generator) -> dict[str, Scores]:
    """Figures 9 and 10. One run of each estimator serves every count of iterations."""
    history = _history(int(rng.integers(1 << 62)), parameters["snr_db"], parameters["clip_db"])
    return {name: scores[parameters["iterations"] - 1] for name, scores in history.items()}
