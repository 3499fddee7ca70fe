# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames on the model of Mehrotra et al. and on a physical channel, scored alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ... import _core
from ...otfs_python import frame_format
from ...profile import load_profile
from ...receivers.common.dictionary import Dictionary
from ...receivers.common.paths import Paths
from ...receivers.common.symbols import constellation, nearest
from ...receivers.common.taps import apply_taps
from ...receivers.mehrotra.bounds import bcrb
from ...receivers.mehrotra.data_aided import used_samples
from ...receivers.mehrotra.detectors import detect
from ...receivers.mehrotra.model import SlotModel
from ...receivers.mehrotra.receiver import AffineReceiver
from ..experiment import Scores
from ..fading import complex_noise
from ..link import LIGHT_KMH, Link
from ..run import Run

TAPS = 8  # M_tau
ITERATIONS = 50  # N_max, which the paper leaves open


@dataclass(frozen=True)
class System:
    """A column of Table III. Delays and Doppler shifts are in bins; without any, they are EVA's."""

    delay_bins: int
    doppler_bins: int
    delays: tuple[int, ...] = ()
    dopplers: tuple[int, ...] = ()
    grid: tuple[float, ...] = tuple(range(8))


SYSTEMS = {
    1: System(32, 32, (1, 2, 3, 4, 5), (0, 1, 2, 4, 6)),
    2: System(32, 16, (1, 2, 3, 4, 5), (0, 1, 2, 3, 4)),
    3: System(32, 32, grid=tuple(np.arange(-4, 5) / 2)),
}
SYSTEM_3_RATE, SYSTEM_3_CARRIER_HZ = 480e3, 4e9

_PILOT_ONLY = {"max_passes": 0, "detector": "plain"}
CURVES: dict[str, dict[str, Any]] = {
    "MMSE": _PILOT_ONLY | {"estimator": "mmse"},
    "FOCUSS": _PILOT_ONLY | {"estimator": "focuss", "iterations": ITERATIONS},
    "OMP": _PILOT_ONLY | {"estimator": "omp", "iterations": ITERATIONS},
    "MBL": _PILOT_ONLY | {"estimator": "mbl"},
    "PA-BL": _PILOT_ONLY,
    "DA-BL": {},
    "DA-BL, ZF": {"detector": "zf"},
    "DA-BL, soft": {"soft": True, "max_passes": 20},
    "DA-BL, no preamble": {"use_preamble": False},
    "DA-BL on (4)": {"use_preamble": False, "running_phase": False},
}


@dataclass(frozen=True)
class Scene:
    """One received frame, with all that its scores need."""

    model: SlotModel
    mcs: str
    symbols: np.ndarray
    taps: np.ndarray  # [R, T, L, n]
    samples: np.ndarray  # [R, n]
    noise_power: float
    paths: Paths
    powers: np.ndarray
    weight: float = 1  # of squared gains, back to the sent scale

    def _energy(self, taps: np.ndarray) -> float:
        entries = taps[..., self.model.distinct_times] * self.model.pulses[:, None]
        return self.weight * np.vdot(entries, entries).real

    def _errors(self, symbols: np.ndarray) -> tuple[int, int]:
        points = constellation(self.mcs)
        wrong = abs(points[nearest(symbols, points)] - self.symbols) > 1e-3
        return np.count_nonzero(wrong), len(wrong)

    def score(self, receiver: AffineReceiver, noise_power: float | None) -> Scores:
        """The NMSE of (78), and the symbol error rate."""
        last = receiver.estimate(self.samples, self.mcs, noise_power)
        nmse = self._energy(last.taps - self.taps), self._energy(self.taps)
        return {"nmse": nmse, "ser": self._errors(last.symbols)}

    def known_channel(self) -> Scores:
        pilots = self.model.frame.pilots(self.mcs)
        symbols, _ = detect(self.model, self.samples, pilots, self.taps, self.noise_power)
        return {"ser": self._errors(symbols)}

    def bound(self) -> Scores:
        model = self.model
        sent = model.frame.sent(self.symbols, self.mcs)
        mask = used_samples(model, model.running_phase)
        least = bcrb(model, sent, mask, self.paths, self.powers, self.noise_power)
        return {"nmse": (self.weight * len(self.samples) * least, self._energy(self.taps))}

    def leak(self) -> Scores:
        """The energy of the data in the pilot's projection, against the pilot's own."""
        frame = self.model.frame
        data, pilot = (
            self.model.project(apply_taps(self.taps, sent), self.model.pilot_columns)
            for sent in (frame.spread(self.symbols), frame.pilots(self.mcs))
        )
        return {"leak": (np.vdot(data, data).real, np.vdot(pilot, pilot).real)}

    def curves(self, names: list[str], score: Callable[[str], Scores]) -> dict[str, Any]:
        own = {"known channel": self.known_channel, "BCRB": self.bound, "leak": self.leak}
        return {name: own.get(name) or partial(score, name) for name in names}


@lru_cache(maxsize=32)
def paper_format(system: System, antennas: int, columns: int, pulse: str) -> frame_format:
    """Pilot and data symbols have one power. The preamble is there, but nothing reads it."""
    return load_profile(
        "mehrotra",
        delay_bins=system.delay_bins,
        doppler_bins=system.doppler_bins,
        tx_antennas=antennas,
        max_delay_s=0,
        guard_length=TAPS - 1,
        preamble_length=128,
        window=pulse,
        pilot={"columns": columns, "power_share": columns / system.doppler_bins},
    )


@lru_cache(maxsize=32)
def paper_receiver(format: frame_format, system: System, name: str, limit: int) -> AffineReceiver:
    """As the paper has it: its channel model and grid, hard decisions, and matched pulses."""
    senders = format.tx_antennas
    grid = np.array(system.grid) / format.cells
    options = {"iterations": limit, "max_passes": limit, "tolerance": 1e-3, "soft": False}
    return AffineReceiver(
        format,
        senders,
        dictionary=Dictionary(TAPS, grid, format.received_length, senders),
        running_phase=False,
        use_preamble=False,
        rx_window=format.window,
        **options | CURVES[name],
    )


def _paths(system: System, speed_kmh: float, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Whole delays, Doppler shifts in cycles a symbol, and powers."""
    if system.delays:
        dopplers = np.array(system.dopplers) / (system.delay_bins * system.doppler_bins)
        return np.array(system.delays), dopplers, np.full(len(dopplers), 1 / len(dopplers))
    delays_s, powers, _ = np.array(_core.delay_profile("EVA")).T
    fastest = speed_kmh / LIGHT_KMH * SYSTEM_3_CARRIER_HZ / SYSTEM_3_RATE
    dopplers = fastest * np.cos(2 * np.pi * rng.random(len(powers)))
    return np.rint(delays_s * SYSTEM_3_RATE), dopplers, powers


def paper_trial(parameters: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """One frame through (4), with Rayleigh gains. Every estimator is given the noise power."""
    system = SYSTEMS[parameters["system"]]
    sizes = {key: parameters[key] for key in ("delay_bins", "doppler_bins") if key in parameters}
    system, antennas = replace(system, **sizes), parameters.get("antennas", 1)
    pulse, mcs = parameters.get("pulse", "rectangular"), parameters.get("mcs", "qpsk-uncoded")
    format = paper_format(system, antennas, parameters.get("columns", 1), pulse)
    limit = parameters.get("iterations", ITERATIONS)
    model = paper_receiver(format, system, "PA-BL", limit).model

    delays, dopplers, powers = _paths(system, parameters.get("speed_kmh", 0), rng)
    paths = Paths(delays, dopplers, TAPS, format.roll_off)
    gains = complex_noise(rng, antennas, antennas, 1, len(powers)) * np.sqrt(powers)
    phases = np.exp(2j * np.pi * dopplers[:, None] * (model.clock - delays[:, None]))
    taps = gains * paths.pulses().T @ phases
    symbols = rng.choice(constellation(mcs), format.data_symbols)
    noise_power = antennas * 10 ** (-parameters["snr_db"] / 10)
    samples = apply_taps(taps, model.frame.sent(symbols, mcs))
    samples += noise_power**0.5 * complex_noise(rng, *samples.shape)
    scene = Scene(model, mcs, symbols, taps, samples, noise_power, paths, powers)
    return scene.curves(
        parameters["curves"],
        lambda name: scene.score(paper_receiver(format, system, name, limit), noise_power),
    )


@lru_cache(maxsize=16)
def _physical_receiver(format: frame_format, name: str) -> AffineReceiver:
    return AffineReceiver(format, format.tx_antennas, **CURVES[name])


def physical_trial(parameters: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """One frame on the physical link, with the parameters as its settings and no noise given."""
    link = Link(**{key: value for key, value in parameters.items() if key != "curves"})
    format, run = link.format, Run(link, int(rng.integers(1 << 62)))
    (frame,) = run.frames()
    truth, rays = frame.truth, run.rays
    assert truth and frame.timing
    weight = 10 ** (frame.timing.level_db / 10)
    scene = Scene(
        _physical_receiver(format, "PA-BL").model,
        link.mcs,
        truth.symbols,
        truth.taps,
        frame.samples.astype(complex),
        truth.noise_power,
        Paths(rays.delays, rays.dopplers, format.channel_taps, format.roll_off),
        abs(rays.gains[0, 0]) ** 2 / weight,
        weight,
    )
    return scene.curves(
        parameters["curves"], lambda name: scene.score(_physical_receiver(format, name), None)
    )
