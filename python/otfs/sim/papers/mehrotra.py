# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of Mehrotra et al. on their channel model, and again on a physical channel."""

from collections.abc import Sequence
from typing import Any

from ..experiment import Experiment, Stop
from ..figures import Figure
from .mehrotra_claims import BAYESIAN, claims
from .mehrotra_trials import SYSTEM_3_RATE, SYSTEMS, paper_trial, physical_trial

__all__ = ["FIGURES", "TITLE", "claims", "experiments"]

TITLE = (
    "Mehrotra, Srivastava, Jagannatham and Hanzo: Data-Aided CSI Estimation Using Affine-Precoded "
    "Superimposed Pilots in Orthogonal Time Frequency Space Modulated MIMO Systems"
)

LIMITS = ["BCRB", "known channel"]
SISO = ["MMSE", "FOCUSS", "OMP", *BAYESIAN, *LIMITS]
MIMO = [*SISO, "MBL"]

# Table IV, with the Doppler shifts centred on zero, as a synchronizer leaves them.
_SYSTEM_1_PATHS = tuple(
    (delay / SYSTEM_3_RATE, (doppler - 3) * SYSTEM_3_RATE / 1024, 0)
    for delay, doppler in zip(SYSTEMS[1].delays, SYSTEMS[1].dopplers, strict=True)
)
_SYSTEM_1_FRAME = (
    ("max_delay_s", 4 / SYSTEM_3_RATE),
    ("guard_length", 11),
    ("max_doppler_hz", 1410),
)


def experiments(quick: bool) -> list[Experiment]:
    """`quick` keeps System 1 and the trends, with a few trials at a few points."""
    found = []

    def add(
        name: str,
        trials: int,
        values: Sequence[Any],
        few: Sequence[Any] = (),
        parameter: str = "snr_db",
        **fixed: Any,
    ) -> None:
        trial = physical_trial if "profile" in fixed else paper_trial
        count = 4 if quick else trials
        if few or not quick:
            stop = Stop(count, count, metric="ser")
            found.append(Experiment(name, trial, parameter, few if quick else values, fixed, stop))

    low, high = (0, 5, 10, 15, 20, 25), (10, 20, 30, 40)
    add("System 1", 32, low, (5, 15, 25), system=1, curves=[*SISO, "leak"])
    add("System 2", 32, low, system=2, curves=SISO)
    add("detectors", 16, low[1::2], (15,), system=1, curves=["DA-BL", "DA-BL, ZF"])
    add("System 1, 2 x 2", 10, low, (5, 15, 25), system=1, antennas=2, curves=MIMO)
    add("System 2, 2 x 2", 10, low, system=2, antennas=2, curves=MIMO)
    # The pilots do not depend on the constellation, so only 16QAM takes the slow MBL.
    for name, largest in (("16QAM", [*MIMO, "DA-BL, soft"]), ("64QAM", SISO)):
        eva: dict[str, Any] = {"system": 3, "mcs": f"{name}-uncoded".lower(), "speed_kmh": 120}
        add(f"System 3, {name}", 32, high, **eva, curves=SISO)
        add(f"System 3, {name}, 4 x 4", 24, high[2:], **eva, antennas=4, curves=largest)
    fast: dict[str, Any] = {"system": 3, "mcs": "16qam-uncoded", "speed_kmh": 240}
    add("240 km/h", 32, (30,), **fast, curves=BAYESIAN)

    trend: dict[str, Any] = {"system": 1, "snr_db": 10, "curves": BAYESIAN}
    add("pilot columns", 30, (1, 2, 4), (1, 4), "columns", **trend, delay_bins=64, doppler_bins=8)
    for rows in (16, 64):
        sized: dict[str, Any] = {
            "system": 1,
            "delay_bins": rows,
            "doppler_bins": 16,
            "curves": SISO[:-2],
        }
        add(f"M = {rows}", 16, (0, 10, 20), (10,), **sized)
    for name, antennas, trials in (("SISO", 1, 16), ("2 x 2", 2, 8)):
        add(
            f"iterations, {name}",
            trials,
            (1, 2, 5, 10, 20, 50),
            (),
            "iterations",
            **trend,
            antennas=antennas,
        )
    add("pulses", 12, ("rectangular", "sine", "hamming"), (), "pulse", **trend | {"snr_db": 20})

    curves = ["DA-BL on (4)", "leak"]
    add(
        "physical System 1",
        8,
        low[1::2],
        (15, 25),
        profile="mehrotra",
        overrides=_SYSTEM_1_FRAME,
        paths=_SYSTEM_1_PATHS,
        mcs="qpsk-uncoded",
        curves=[*SISO, *curves, "DA-BL, no preamble"],
    )
    add(
        "physical System 3, 2 x 2",
        6,
        low[1::2],
        profile="mehrotra-2x2",
        rays=1,
        speed_kmh=120,
        mcs="qpsk-uncoded",
        curves=[*MIMO, *curves],
    )
    return found


_SYSTEMS = [e.name for e in experiments(False) if "System" in e.name]
FIGURES = [
    *(Figure(name, metric, name) for metric in ("nmse", "ser") for name in _SYSTEMS),
    Figure("pilot columns", "nmse", "Fig. 5a: M = 64, N = 8, 10 dB", x_label="pilot columns, K2"),
    Figure(("M = 16", "M = 64"), "nmse", "Fig. 5b: N = 16"),
    Figure(("iterations, SISO", "iterations, 2 x 2"), "nmse", "Fig. 5c: 10 dB", log_x=True),
    Figure("pulses", "nmse", "System 1, 20 dB", x_label="transmit and receive pulse"),
]
