# SPDX-License-Identifier: GPL-3.0-or-later
"""EM-ITD (Algorithm 2): decisions refine the tracked channel, which refines the decisions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.regression import NormalEquations
from ..common.sbl import update_prior, update_prior_fast
from ..decoder import Uncoded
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
    powers: np.ndarray | None = None  # [K]: E|h|^2, likewise


def looks(decisions: Sequence[Decision]) -> tuple[np.ndarray, np.ndarray]:
    """The frame's equalized symbols and their errors' variances, both [data_symbols]."""
    symbols = np.concatenate([decision.equalized for decision in decisions])
    return symbols, np.concatenate([decision.error_variance for decision in decisions])


def decide_again(decoder: Uncoded, detector: Detector, decisions: list[Decision]) -> list[Decision]:
    """The same equalized symbols, decided with what the decoder knows."""
    means, variances = (np.split(x, len(decisions)) for x in decoder.posterior(*looks(decisions)))
    return [
        detector.decide(old.equalized, old.error_variance, old.kappa, posterior)
        for old, posterior in zip(decisions, zip(means, variances, strict=True), strict=True)
    ]


def consult(decoder: Uncoded, detector: Detector, decisions: list[Decision]) -> list[Decision]:
    """Try to decode. A decoder in the loop that fails still improves the decisions."""
    failed = not decoder.check(*looks(decisions))
    return decide_again(decoder, detector, decisions) if failed and decoder.prior() else decisions


def _settled(before: Sequence[Decision], after: Sequence[Decision]) -> bool:
    pairs = zip(before, after, strict=True)
    return all(np.mean(abs(old.symbols - new.symbols) ** 2) < 1e-4 for old, new in pairs)


def _detect_all(
    blocks: Blocks, channels: list[BlockChannel], detector: Detector, before: Sequence[Decision]
) -> list[Decision]:
    """The M-step: one pass over every block, fed back from the decisions `before`, if any."""
    return [
        detector.detect(channel, samples, blocks.noise_power, before[k] if before else None)
        for k, (channel, samples) in enumerate(zip(channels, blocks.samples, strict=True))
    ]


def detect_blocks(
    blocks: Blocks,
    channels: list[BlockChannel],
    detector: Detector,
    passes: int = 4,
    decoder: Uncoded | None = None,
) -> Outcome:
    """The M-step alone, repeated on channels that stay as given. A block whose decisions have
    settled is left alone, unless a decoder in the loop may yet change them."""
    decoder, done = decoder or Uncoded(detector.points), 1
    decisions = consult(decoder, detector, _detect_all(blocks, channels, detector, []))
    unsettled = set(range(len(channels)))
    while done < passes and unsettled and not decoder.finished:
        done += 1
        for k in sorted(unsettled):
            last = decisions[k]
            decisions[k] = detector.detect(channels[k], blocks.samples[k], blocks.noise_power, last)
            if _settled([last], [decisions[k]]) and not decoder.prior():
                unsettled.remove(k)
        decisions = consult(decoder, detector, decisions)
    return Outcome(decisions, channels, done)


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
    tracker: Tracker,
    start: NormalEquations,
    detector: Detector,
    passes: int = 4,
    rounds: int = 0,
    decoder: Uncoded | None = None,
) -> Outcome:
    """`start` is the filter's state one block ahead of the first data block.

    The paper's first E-step predicts the whole frame from the pilot. With `rounds`, it is
    `acquire_frame`. The passes end early once the decisions stop changing.
    """
    blocks, prior = tracker.blocks, tracker.prior
    decoder = decoder or Uncoded(detector.points)
    outcome = None
    before: list[Decision] = []
    for done in range(1, passes + 1):
        if rounds and not outcome:
            before, state, prior = acquire_frame(tracker, start, detector, rounds)
            before = consult(decoder, detector, before)
        else:
            state = filter_frame(tracker, start, outcome)
        last = kalman.belief(state, prior)
        means = kalman.smooth(last.mean, tracker.transition, len(blocks.samples))
        channels = [tracker.channel(tracker.view @ mean) for mean in means]
        decisions = before
        if not decoder.finished:
            decisions = consult(decoder, detector, _detect_all(blocks, channels, detector, before))
        gains, powers = (
            np.zeros((len(means), tracker.grid.size), complex),
            np.zeros(tracker.grid.size),
        )
        gains[:, tracker.active] = means
        powers[tracker.active] = update_prior(last.mean[:, None], last.covariance)
        outcome = Outcome(decisions, channels, done, gains, powers)
        if decoder.finished or (before and _settled(before, decisions)):
            break
        before = decisions
    assert outcome
    return outcome
