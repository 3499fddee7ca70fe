# SPDX-License-Identifier: GPL-3.0-or-later
"""The trial that scores receivers on the physical link."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from .. import _core
from ..receivers import Detection, Frame, Receiver
from ..receivers.base import Waveform
from ..receivers.checks import receive_checked
from .entry import Entry
from .experiment import Scores
from .link import Link, codec
from .run import Run, modulate_otfs


@cache
def _label_table(bits_per_symbol: int) -> tuple[float, np.ndarray]:
    """A step, and the bits of the point at each whole number of steps along I and Q."""
    points = _core.constellation(bits_per_symbol)
    step = float(abs(points.real).min())
    table = np.zeros((16, 16, bits_per_symbol), bool)
    bits = np.arange(len(points))[:, None] >> np.arange(bits_per_symbol)[::-1] & 1
    table[np.rint(points.real / step).astype(int), np.rint(points.imag / step).astype(int)] = bits
    return step, table


def symbol_bits(symbols: np.ndarray, bits_per_symbol: int) -> np.ndarray:
    """The bits [symbols, bits_per_symbol] that label constellation points."""
    step, table = _label_table(bits_per_symbol)
    return table[np.rint(symbols.real / step).astype(int), np.rint(symbols.imag / step).astype(int)]


def bit_errors(sent: bytes, received: bytes) -> int:
    return (int.from_bytes(sent, "big") ^ int.from_bytes(received, "big")).bit_count()


def _detection_scores(link: Link, symbols: np.ndarray, frame: Frame, found: Detection) -> dict:
    """What can be scored ahead of the decoder."""
    bits = symbol_bits(symbols, _core.mcs(link.mcs).bits_per_symbol)
    wrong = np.flatnonzero((found.llrs > 0) != bits.ravel())
    scores = {key: (value, 1) for key, value in found.stats.items() if np.isfinite(value)} | {
        "ser": (len(np.unique(wrong // bits.shape[1])), len(bits)),
        "raw_ber": (len(wrong), bits.size),
        "iterations": (found.iterations, 1),
    }
    if frame.truth and frame.timing:
        body = np.s_[..., link.format.preamble_length : link.format.frame_length]
        taps = np.ascontiguousarray(frame.truth.taps[body])
        error = found.taps[body] - taps
        # On the sent scale, so that a faded frame does not weigh as much as a strong one.
        level = 10 ** (frame.timing.level_db / 10)
        scores["nmse"] = (level * np.vdot(error, error).real, level * np.vdot(taps, taps).real)
    return scores


def frame_scores(run: Run, index: int, frame: Frame | None, receiver: Receiver) -> dict:
    link, payload, symbols = run.link, run.payloads[index], run.symbols[index]
    if frame is None:  # a missed frame is as good as guessed
        bits = _core.mcs(link.mcs).bits_per_symbol
        return {
            "ber": (4 * len(payload), 8 * len(payload)),
            "per": (1, 1),
            "ser": (len(symbols) * (1 - 0.5**bits), len(symbols)),
            "raw_ber": (len(symbols) * bits / 2, len(symbols) * bits),
        }
    start_s = time.thread_time()
    found = receive_checked(receiver, frame if receiver.needs_truth else replace(frame, truth=None))
    crc_ok, decoded = True, found.payload
    if decoded is None:
        coder = codec(len(symbols), link.mcs)
        crc_ok, decoded = coder.decode(found.llrs).crc_ok, coder.frame()
    cpu_s = time.thread_time() - start_s
    errors = bit_errors(payload, decoded)
    return _detection_scores(link, symbols, frame, found) | {
        "ber": (errors, 8 * len(payload)),
        "per": (errors > 0 or not crc_ok, 1),
        "cpu_s": (cpu_s, 1),
    }


def score_run(run: Run, frames: Sequence[Frame | None], receiver: Receiver) -> Scores:
    """The receiver's scores, summed over the frames behind the warm-up."""
    totals: dict[str, tuple[float, float]] = {}
    receiver.reset()
    for index, frame in enumerate(frames):
        scores = frame_scores(run, index, frame, receiver)
        if run.link.synchronizer == "real":
            scores["missed"] = (frame is None, 1)
        if index >= run.link.warm_up:
            for metric, (top, bottom) in scores.items():
                tops, bottoms = totals.get(metric, (0, 0))
                totals[metric] = (tops + top, bottoms + bottom)
    return totals


def link_trial(
    parameters: dict[str, Any], rng: np.random.Generator
) -> dict[str, Callable[[], Scores]]:
    """One run of frames, for each of `parameters["receivers"]`: names, or `Entry` objects.

    The other parameters are fields of `Link`, `profile.KEY` and `RECEIVER.OPTION`, and `modules`,
    which are imported so that a remote worker knows the receivers that they register.
    """
    for module in parameters.get("modules", ()):
        import_module(module)
    seed = int(rng.integers(1 << 62))

    @cache
    def run(link: Link) -> Run:
        return Run(link, seed)

    @cache
    def frames(link: Link, waveform: Waveform) -> Sequence[Frame | None]:
        if link.synchronizer == "real":
            return run(link).synchronized(waveform)
        return run(link).frames(waveform)

    def score(entry: Entry) -> Scores:
        link, receiver = entry.prepare(parameters)
        waveform = type(receiver).waveform or modulate_otfs
        return score_run(run(link), frames(link, waveform), receiver)

    entries = [Entry(e) if isinstance(e, str) else e for e in parameters["receivers"]]
    return {str(entry): partial(score, entry) for entry in entries}
