# SPDX-License-Identifier: GPL-3.0-or-later
"""Section 5 of Ouchikh et al.: the pilot patterns, the channel and the receivers.

Every pattern sends the same energy in a frame, and the SNR is its mean power over the noise.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ...patterns import Layout, embedded, superimposed
from ...receivers.common.cyclic import CyclicFrame, CyclicModel
from ...receivers.common.detectors import message_passing
from ...receivers.common.omp import omp
from ...receivers.ouchikh.design import DesignProblem, pilot_peak_db
from ...receivers.ouchikh.joint import vbem_mp
from ...receivers.ouchikh.optimizers import METHODS
from ...receivers.ouchikh.vbem import vbem
from ..experiment import Scores
from .cyclic_trial import Draw, gaussian

GRID, PILOT = (32, 32), (7, 13)  # Doppler bins, delay bins
MAX_DELAY, MAX_DOPPLER = 10, 4
PILOT_SHARE = 0.3
# Table 1, in bins of 1 / 480 kHz.
DELAYS = np.rint(np.array([2.08, 5.20, 8.328, 11.46, 20.8]) * 0.48).astype(int)
POWERS = 10 ** (np.array([1, -1.804, -3.565, -5.376, -8.860]) / 10)
DOPPLER_BINS = 1851 / (15e3 / GRID[0])
LAYOUT = Layout((1, 1, *GRID), MAX_DELAY, MAX_DELAY + 1, MAX_DOPPLER)


@cache
def model() -> CyclicModel:
    return CyclicModel(GRID, MAX_DELAY, MAX_DOPPLER)


def sub_grid_frame(pilots: np.ndarray) -> CyclicFrame:
    """Figure 2e. The estimator reads the pilots' own cells, as in (19)."""
    known = superimposed.place(pilots, GRID)
    known *= np.sqrt(PILOT_SHARE / np.mean(abs(known) ** 2))
    region = superimposed.place(np.ones(pilots.shape), GRID) != 0
    return CyclicFrame(model(), known, np.full(GRID, np.sqrt(1 - PILOT_SHARE)), region)


@cache
def designed_pilots(method: str, shape: tuple[int, int], evaluations: int) -> np.ndarray:
    problem = DesignProblem(GRID, shape, MAX_DELAY, MAX_DOPPLER)
    return METHODS[method](problem, np.random.default_rng(0), evaluations).reshape(shape)


@cache
def pattern_frame(name: str, evaluations: int) -> CyclicFrame:
    """A design method's name, a size such as `13 x 7`, or another paper's pattern."""
    if name in METHODS:
        return sub_grid_frame(designed_pilots(name, PILOT, evaluations))
    if " x " in name:
        rows, columns = map(int, name.split(" x "))
        return sub_grid_frame(designed_pilots("annealing", (columns, rows), evaluations))
    if name == "whole reach":
        frame = pattern_frame("annealing", evaluations)
        return CyclicFrame(
            model(), frame.known, frame.amplitude, model().atoms(frame.known).any(axis=0)
        )
    if name == "full grid":
        return sub_grid_frame(superimposed.build(LAYOUT).known[0, 0])
    if name == "no right guard":
        region = superimposed.place(np.ones(PILOT), GRID) != 0
        guard = np.isin(np.arange(region.size), model().source[:, region.ravel()])
        known = superimposed.place(designed_pilots("annealing", PILOT, evaluations), GRID)
        return CyclicFrame(
            model(), known * np.sqrt(guard.sum() / region.sum()), 1.0 - guard, region
        )
    pattern = embedded.build(LAYOUT)
    known, amplitude = pattern.known, pattern.data_amplitude
    if name == "pilot frame":
        known, amplitude = known * np.sqrt(known.size) / abs(known).max(), 0 * amplitude
    return CyclicFrame(model(), known, amplitude, model().atoms(known).any(axis=0))


def spectral_efficiency(frame: CyclicFrame, error: float, noise_power: float) -> float:
    """(38-42) in bits a symbol, from the squared error B_h of a channel of unit mean power.
    A frame without data stands for the two-frame scheme, whose other frame is all data."""
    data = frame.amplitude.ravel() > 0
    share, power = (data.mean(), frame.amplitude.max() ** 2) if data.any() else (0.5, 1.0)
    overlaid = np.mean(abs(frame.known.ravel()) ** 2 * data)
    interference = (power + overlaid * len(DELAYS)) * error
    return share * np.log2(1 + max(1 - error, 0) * power / (noise_power + interference))


def trial(settings: dict[str, Any], rng: np.random.Generator) -> dict[str, Callable[[], Scores]]:
    """Table 1's Rayleigh taps, each with one Doppler shift by Jakes, rounded to a bin; BPSK."""
    dopplers = np.rint(DOPPLER_BINS * np.cos(2 * np.pi * rng.random(len(DELAYS)))).astype(int)
    gains = np.zeros(model().size, complex)
    gains[model().index(DELAYS, dopplers)] = gaussian(rng, len(DELAYS)) * np.sqrt(
        POWERS / POWERS.sum()
    )
    draw = Draw.make(rng, gains, GRID[0] * GRID[1], settings["snr_db"], "bpsk-1/2")

    def score(name: str) -> Scores:
        if name == "known channel":
            frame = pattern_frame("full grid", settings["evaluations"])
            return draw.ber(frame, message_passing(draw.known_channel(frame), draw.points))
        frame = pattern_frame(name, settings["evaluations"])
        observation, seen = draw.observe(frame, told_noise=True), None
        if name in ("embedded", "pilot frame"):
            # On a lone pilot's orthogonal atoms, this is the threshold of three sigma.
            fit = omp(observation.pilot_equations(), noise_power=draw.noise_power, threshold=9)
        elif name == "no right guard":
            fit = vbem(observation.pilot_equations())
        else:
            fit, seen, _ = vbem_mp(observation)
        if name == "embedded":
            seen = message_passing(observation.channel(fit), draw.points)
        efficiency = spectral_efficiency(frame, draw.squared_error(fit), draw.noise_power)
        return {
            **draw.nmse(fit),
            **(draw.ber(frame, seen) if seen else {}),
            "efficiency": efficiency,
        }

    return {name: partial(score, name) for name in settings["receivers"]}


def design_trial(settings: dict[str, Any], rng: np.random.Generator) -> dict[str, Scores]:
    """Table 2: each method from a random start, for the same count of evaluations."""
    problem = DesignProblem(GRID, PILOT, MAX_DELAY, MAX_DOPPLER, settings["peak_db"])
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
