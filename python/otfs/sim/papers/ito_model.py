# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame of Ito et al.'s own model: six Rayleigh paths, whose delays and Dopplers are given."""

import threading
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ... import _core
from ...profile import load_profile
from ...receivers.common.paths import Paths
from ...receivers.common.symbols import llrs
from ...receivers.ito import baselines
from ...receivers.ito.model import Problem, SlotModel, Solution
from ...receivers.ito.pbigabp import pbigabp
from ..experiment import Scores
from ..fading import complex_noise
from ..link import codec
from ..link_trial import bit_errors
from . import weak_draws

PATHS = 6
DAMPING = 0.5
WEAK_POWER = 0.4  # see weak_draws

PBIGABP, GENIE, TWO_STAGE = "PBiGaBP", "known channel", "MMSE, then GaBP"
PBIGAMP, BAD_VAMP, ALL_KNOWN = "PBiGAMP", "BAd-VAMP", "MMSE, all symbols known"
_SOLVERS: dict[str, Callable[[Problem, int, float], Solution]] = {
    PBIGABP: pbigabp,
    TWO_STAGE: baselines.mmse_gabp,
    PBIGAMP: baselines.pbigamp,
    BAD_VAMP: baselines.bad_vamp,
}


@lru_cache(maxsize=8)
def _model(pilots: int, thread: int) -> SlotModel:
    return SlotModel(load_profile("ito", pilot={"pilots": pilots}))


def draw_gains(rng: np.random.Generator, weak_power: float) -> tuple[np.ndarray, float]:
    """Gains [PATHS], and the weight that makes their averages those of CN(0, 1 / PATHS)."""
    power = weak_draws.draw_scale(rng, weak_power)
    gains = complex_noise(rng, PATHS) * np.sqrt(power / PATHS)
    return gains, weak_draws.weight(gains, 1 / PATHS, weak_power)


def _structure(model: SlotModel, dopplers_hz: np.ndarray) -> np.ndarray:
    format = model.frame.format
    paths = Paths(np.arange(PATHS), dopplers_hz / format.symbol_rate, PATHS, format.roll_off)
    # Phases count from the body's first sample, as in (10).
    start = np.exp(-2j * np.pi * paths.dopplers * format.preamble_length)[:, None]
    phases = (paths.phases(format.frame_length) * start).astype(np.complex64)
    return model.structure(np.eye(PATHS, dtype=np.float32)[:, :, None] * phases[:, None], 0)


def trial(parameters: dict[str, Any], rng: np.random.Generator) -> dict[str, Callable[[], Scores]]:
    """Parameters: receivers, mcs, pilots, iterations, snr_db; optionally weak_power, and
    doppler_error, which is (60)."""
    model, mcs = _model(parameters["pilots"], threading.get_ident()), parameters["mcs"]
    format, noise_power = model.frame.format, 10 ** (-parameters["snr_db"] / 10)
    gains, weight = draw_gains(rng, parameters.get("weak_power", WEAK_POWER))
    dopplers = rng.uniform(-1, 1, PATHS) * format.max_doppler_hz
    mistakes = rng.standard_normal(PATHS) * format.max_doppler_hz / np.sqrt(3)
    noise = complex_noise(rng, format.cells) * np.float32(noise_power**0.5)
    coder = codec(format.data_symbols, mcs)
    payload = rng.bytes(coder.frame_bytes)
    bits, symbols = coder.encode_bits(payload), coder.encode(payload)

    def given(received: np.ndarray, dopplers_hz: np.ndarray) -> Problem:
        prior = np.zeros(PATHS), np.full(PATHS, 1 / PATHS)
        return Problem(model, received, _structure(model, dopplers_hz), *prior, noise_power, mcs)

    true = problem = given(noise, dopplers)
    slots = model.to_slots(model.frame.to_cells(symbols)[0, 0])
    true.received[:] += true.regressors(slots) @ gains
    if parameters.get("doppler_error"):
        problem = given(true.received, dopplers + mistakes * np.sqrt(parameters["doppler_error"]))

    def nmse(estimate: np.ndarray) -> dict[str, Any]:
        return {"nmse": weight * float(np.sum(abs(estimate - gains) ** 2))}

    def errors(solution: Solution) -> dict[str, Any]:
        soft = llrs(solution.symbols, solution.variance, mcs)
        count, total = np.count_nonzero((soft > 0) != bits), len(bits)
        if _core.mcs(mcs).coded:
            coder.decode(soft)
            count, total = bit_errors(payload, coder.frame()), 8 * len(payload)
        # Weighted errors say nothing of how many were seen, so `bad` serves the stop rule.
        return {"ber": (weight * count, total), "bad": count > 0}

    def score(name: str) -> Scores:
        if name == ALL_KNOWN:
            return nmse(baselines.known_symbols_mmse(problem, symbols))
        if name == GENIE:
            known = true.with_gains(gains)
            return errors(pbigabp(known, parameters["iterations"], DAMPING, stop_early=True))
        solution = _SOLVERS[name](problem, parameters["iterations"], DAMPING)
        return errors(solution) | nmse(solution.gains)

    return {name: partial(score, name) for name in parameters["receivers"]}
