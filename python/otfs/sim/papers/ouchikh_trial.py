# SPDX-License-Identifier: GPL-3.0-or-later
"""Section 5 of Ouchikh et al.: the pilot patterns, the channel and the receivers.

Every pattern sends the same energy in a frame, and the SNR is its mean power over the noise.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...io.pilots import load_pilot
from ...patterns import Layout, embedded, superimposed
from ...receivers.common.cyclic import CyclicFrame, CyclicModel
from ...receivers.common.detectors import Likelihoods, message_passing
from ...receivers.common.omp import omp
from ...receivers.ouchikh.baselines import sp_i
from ...receivers.ouchikh.design import DesignProblem, pilot_peak_db
from ...receivers.ouchikh.joint import vbem_mp
from ...receivers.ouchikh.optimizers import METHODS
from ...receivers.ouchikh.vbem import vbem
from ..experiment import Scores
from . import weak_draws
from .cyclic_trial import Draw, gaussian

GRID, PILOT = (32, 32), (7, 13)  # Doppler bins, delay bins
Reach = tuple[int, int]  # l_tau and k_nu: the largest delay and Doppler shift, in bins
REACH = (10, 4)
PILOT_SHARE = 0.3
# Table 1, in bins of 1 / 480 kHz.
DELAYS = np.array([2.08, 5.20, 8.328, 11.46, 20.8]) * 0.48
POWERS = 10 ** (np.array([1, -1.804, -3.565, -5.376, -8.860]) / 10)
POWERS /= POWERS.sum()
DOPPLER_BINS = 1851 / (15e3 / GRID[0])
LONG = "annealing, long"


@cache
def model(reach: Reach = REACH) -> CyclicModel:
    return CyclicModel(GRID, *reach)


def stored_pilots(method: str) -> np.ndarray:
    """A design of the paper's 2,062,000 evaluations. Its file names the command that made it."""
    return load_pilot(Path(__file__).with_name("pilots") / f"{method}.yaml")


def sub_grid_frame(pilots: np.ndarray, reach: Reach = REACH) -> CyclicFrame:
    """Figure 2e. The estimator reads the pilots' own cells, as in (19)."""
    known = superimposed.place(pilots, GRID)
    known *= np.sqrt(PILOT_SHARE / np.mean(abs(known) ** 2))
    region = superimposed.place(np.ones(pilots.shape), GRID) != 0
    return CyclicFrame(model(reach), known, np.full(GRID, np.sqrt(1 - PILOT_SHARE)), region)


@cache
def designed_pilots(
    method: str, shape: tuple[int, int], evaluations: int, reach: Reach
) -> np.ndarray:
    problem = DesignProblem(GRID, shape, *reach)
    return METHODS[method](problem, np.random.default_rng(0), evaluations).reshape(shape)


@cache
def pattern_frame(name: str, evaluations: int, reach: Reach = REACH) -> CyclicFrame:
    """A design method's name, a size such as `13 x 7`, or another paper's pattern."""
    paths, shape = model(reach), (reach[1] + 3, reach[0] + 3)  # PILOT, at the paper's reach
    layout = Layout((1, 1, *GRID), reach[0], reach[0] + 1, reach[1])
    if name in METHODS:
        return sub_grid_frame(designed_pilots(name, shape, evaluations, reach), reach)
    if name == LONG:
        return sub_grid_frame(stored_pilots("annealing"))
    if " x " in name:
        rows, columns = map(int, name.split(" x "))
        return sub_grid_frame(designed_pilots("annealing", (columns, rows), evaluations, reach))
    if name == "whole reach":
        frame = pattern_frame(LONG, evaluations)
        return CyclicFrame(
            paths, frame.known, frame.amplitude, paths.atoms(frame.known).any(axis=0)
        )
    if name in ("full grid", "SP-I", "known channel"):
        return sub_grid_frame(superimposed.build(layout).known[0, 0], reach)
    if name == "no right guard":
        region = superimposed.place(np.ones(shape), GRID) != 0
        guard = np.isin(np.arange(region.size), paths.source[:, region.ravel()])
        known = superimposed.place(designed_pilots("annealing", shape, evaluations, reach), GRID)
        return CyclicFrame(paths, known * np.sqrt(guard.sum() / region.sum()), 1.0 - guard, region)
    pattern = embedded.build(layout)
    known, amplitude = pattern.known, pattern.data_amplitude
    if name == "pilot frame":
        known, amplitude = known * np.sqrt(known.size) / abs(known).max(), 0 * amplitude
    return CyclicFrame(paths, known, amplitude, paths.atoms(known).any(axis=0))


def spectral_efficiency(frame: CyclicFrame, error: float, noise_power: float) -> float:
    """(38-42) in bits a symbol, from the squared error B_h of a channel of unit mean power.
    A frame without data stands for the two-frame scheme, whose other frame is all data."""
    data = frame.amplitude.ravel() > 0
    share, power = (data.mean(), frame.amplitude.max() ** 2) if data.any() else (0.5, 1.0)
    overlaid = np.mean(abs(frame.known.ravel()) ** 2 * data)
    interference = (power + overlaid * len(DELAYS)) * error
    return share * np.log2(1 + max(1 - error, 0) * power / (noise_power + interference))


def trial(settings: dict[str, Any], rng: np.random.Generator) -> dict[str, Callable[[], Scores]]:
    """Table 1's Rayleigh taps, each with one Doppler shift by Jakes, rounded to a bin; BPSK.
    A `reach` such as "5, 2" scales the delays and shifts; `weak_power` is for `weak_draws`."""
    reach = tuple(map(int, settings["reach"].split(","))) if "reach" in settings else REACH
    shifts = DOPPLER_BINS * np.cos(2 * np.pi * rng.random(len(DELAYS)))
    bins = (
        np.rint(x * r / r0).astype(int)
        for x, r, r0 in zip((DELAYS, shifts), reach, REACH, strict=True)
    )
    powers = np.bincount(model(reach).index(*bins), POWERS, model(reach).size)
    weak_power, paths = settings.get("weak_power", 1), powers > 0
    gains = np.sqrt(powers * weak_draws.draw_scale(rng, weak_power)) * gaussian(rng, len(powers))
    weight = weak_draws.weight(gains[paths], powers[paths], weak_power)
    draw = Draw.make(rng, gains, GRID[0] * GRID[1], settings["snr_db"], "bpsk-1/2")

    def errors(frame: CyclicFrame, seen: Likelihoods) -> dict[str, Any]:
        count, bits = draw.bit_errors(frame, seen)
        return {"ber": (weight * count, bits), "bad": count > 0}

    def score(name: str) -> Scores:
        frame = pattern_frame(name, settings["evaluations"], reach)
        if name == "known channel":
            return errors(frame, message_passing(draw.known_channel(frame), draw.points))
        observation, seen = draw.observe(frame, told_noise=True), None
        if name in ("embedded", "pilot frame"):
            # On a lone pilot's orthogonal atoms, this is the threshold of three sigma.
            fit = omp(observation.pilot_equations(), noise_power=draw.noise_power, threshold=9)
        elif name == "no right guard":
            fit = vbem(observation.pilot_equations())
        elif name == "SP-I":
            fit, seen = sp_i(observation, powers, draw.noise_power, 1 - PILOT_SHARE)
        else:
            fit, seen, _ = vbem_mp(observation)
        if name == "embedded":
            seen = message_passing(observation.channel(fit), draw.points)
        error = draw.squared_error(fit)
        return {
            "nmse": (weight * error, weight * np.vdot(gains, gains).real),
            "efficiency": (weight * spectral_efficiency(frame, error, draw.noise_power), weight),
        } | (errors(frame, seen) if seen else {})

    return {name: partial(score, name) for name in settings["receivers"]}


def design_trial(settings: dict[str, Any], rng: np.random.Generator) -> dict[str, Scores]:
    """Table 2: each method from a random start, for the same count of evaluations."""
    problem = DesignProblem(GRID, PILOT, *REACH, settings["peak_db"])
    designs = {
        name: method(problem, rng, settings["evaluations"]) for name, method in METHODS.items()
    }
    return {
        name: {
            "coherence": problem.average_coherence(pilots),
            "pilot_peak_db": pilot_peak_db(pilots),
            "frame_papr_db": problem.frame_papr_db(pilots, PILOT_SHARE),
        }
        for name, pilots in designs.items()
    }
