# SPDX-License-Identifier: GPL-3.0-or-later
"""EM-ITD (Algorithm 2): decisions refine the tracked channel, which refines the decisions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.regression import NormalEquations
from ..common.sbl import update_prior_fast
from . import kalman
from .detector import Decision, Detector
from .equalizer import BlockChannel
from .kalman import Belief
from .tracker import Blocks, Tracker

SURE = 2e-3  # soft decisions with less doubt than this are not worth another round
CAUTION = 0.1  # the share of the first Gamma that learning leaves in place
PILOT_STEPS = 2  # of learning, ahead of the first prediction


@dataclass(frozen=True)
class Outcome:
    decisions: list[Decision]
    channels: list[BlockChannel]
    passes: int
    gains: np.ndarray | None = None  # [blocks, K], if the channel was tracked


def _settled(before: Sequence[Decision], after: Sequence[Decision]) -> bool:
    pairs = zip(before, after, strict=True)
    return all(np.mean(abs(old.symbols - new.symbols) ** 2) < 1e-4 for old, new in pairs)


def detect_blocks(
    blocks: Blocks, channels: list[BlockChannel], detector: Detector, passes: int = 4
) -> Outcome:
    """The M-step alone, repeated on channels that stay as given."""
    decisions, most = [], 1
    for samples, channel in zip(blocks.samples, channels, strict=True):
        decision = detector.detect(channel, samples, blocks.noise_power, None)
        for done in range(2, passes + 1):
            last, decision = (
                decision,
                detector.detect(channel, samples, blocks.noise_power, decision),
            )
            most = max(most, done)
            if _settled([last], [decision]):
                break
        decisions.append(decision)
    return Outcome(decisions, channels, most)


def acquire(
    tracker: Tracker, prediction: Belief, samples: np.ndarray, detector: Detector, rounds: int
) -> tuple[Decision, NormalEquations]:
    """Decide a block, and correct its predicted channel with the decision, in turns. Each
    correction starts again from the prediction, so no sample counts twice."""
    seen, decision = prediction, None
    for left in reversed(range(rounds)):
        channel = tracker.channel(seen.mean)
        noise = tracker.blocks.noise_power + detector.power * tracker.channel_error(seen)
        last, decision = decision, detector.detect(channel, samples, noise, decision)
        equations = tracker.measure(samples, decision, channel)
        sure = detector.feedback == "soft" and decision.doubt < SURE
        if sure or not left or (last and _settled([last], [decision])):
            break
        seen = kalman.correct(prediction, equations)
    assert decision
    return decision, equations


def relearn(tracker: Tracker, known: Belief, prior: np.ndarray) -> np.ndarray:
    """One step of SBL on Gamma [K]. A share of the first Gamma stays, since a short look cannot
    yet tell neighbouring Doppler shifts apart."""
    learnt = update_prior_fast(known.mean[:, None], known.covariance, prior)
    return (1 - CAUTION) * learnt + CAUTION * tracker.prior


def acquire_frame(
    tracker: Tracker, state: NormalEquations, detector: Detector, rounds: int
) -> tuple[list[Decision], NormalEquations, np.ndarray]:
    """A first E-step that decides each block before it predicts the next. Gives the decisions, the
    filter's last state, and Gamma as learnt along the way."""
    decisions, prior = [], tracker.prior
    for _ in range(PILOT_STEPS):
        prior = relearn(tracker, kalman.belief(state, prior), prior)
    for samples in tracker.blocks.samples:
        state = kalman.predict(state, tracker.transition)
        known = kalman.belief(state, prior)
        prior = relearn(tracker, known, prior)
        decision, equations = acquire(
            tracker, known.through(tracker.view), samples, detector, rounds
        )
        state = kalman.update(state, equations, tracker.view)
        decisions.append(decision)
    return decisions, state, prior


def filter_frame(tracker: Tracker, state: NormalEquations, last: Outcome | None) -> NormalEquations:
    """Lines 6 to 15: the filter's state at the last block. With no decisions it only predicts."""
    for k, samples in enumerate(tracker.blocks.samples):
        state = kalman.predict(state, tracker.transition)
        if last:
            equations = tracker.measure(samples, last.decisions[k], last.channels[k])
            state = kalman.update(state, equations, tracker.view)
    return state


def refine_amplitude(blocks: Blocks, outcome: Outcome, amplitude: float) -> float:
    """(35) on the data blocks whose decisions are sure, for the samples that `amplitude` clips."""
    energy, match = 0.0, 0.0
    for samples, channel, decision in zip(
        blocks.samples, outcome.channels, outcome.decisions, strict=True
    ):
        if decision.doubt < SURE:
            slope = channel.apply(decision.clipped * (abs(decision.signal) > amplitude) / amplitude)
            energy += np.vdot(slope, slope).real
            match += np.vdot(slope, samples - channel.apply(decision.clipped)).real
    # The amplitude so far counts as good to 10%, so a few samples cannot move it far.
    return amplitude + match / (energy + 0.5 * blocks.noise_power / (0.1 * amplitude) ** 2)


def em_itd(
    tracker: Tracker, start: NormalEquations, detector: Detector, passes: int = 4, rounds: int = 0
) -> Outcome:
    """`start` is the filter's state one block ahead of the first data block.

    The paper's first E-step predicts the whole frame from the pilot. With `rounds`, it is
    `acquire_frame`. The passes end early once the decisions stop changing.
    """
    blocks, prior = tracker.blocks, tracker.prior
    outcome = None
    before: list[Decision] = []
    for done in range(1, passes + 1):
        if rounds and not outcome:
            before, state, prior = acquire_frame(tracker, start, detector, rounds)
        else:
            state = filter_frame(tracker, start, outcome)
        last = kalman.belief(state, prior).mean
        means = kalman.smooth(last, tracker.transition, len(blocks.samples))
        channels = [tracker.channel(tracker.view @ mean) for mean in means]
        decisions = [
            detector.detect(channel, samples, blocks.noise_power, before[k] if before else None)
            for k, (channel, samples) in enumerate(zip(channels, blocks.samples, strict=True))
        ]
        gains = np.zeros((len(means), tracker.grid.size), complex)
        gains[:, tracker.active] = means
        outcome = Outcome(decisions, channels, done, gains)
        if before and _settled(before, decisions):
            break
        before = decisions
    assert outcome
    return outcome
