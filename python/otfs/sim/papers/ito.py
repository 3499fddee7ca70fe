# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 4 to 9 of Ito et al., and the claims of their Section IV."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..claims import Claim, above, all_of, below, between
from ..experiment import Experiment, Stop
from ..figures import Figure
from ..results import Result
from .ito_complexity import complexity_trial, multiplications
from .ito_model import ALL_KNOWN, BAD_VAMP, GENIE, PBIGABP, PBIGAMP, TWO_STAGE, trial

TITLE = (
    "Ito, Takahashi, Furuta, Ibi and de Abreu, Joint Channel and Data Estimation via Parametric "
    "Bilinear Inference for OTFS Demodulation"
)
SETUPS: dict[str, dict[str, Any]] = {
    "4QAM": {"mcs": "qpsk-uncoded", "pilots": 32, "iterations": 16, "snr_db": 16},
    "16QAM": {"mcs": "16qam-uncoded", "pilots": 64, "iterations": 32, "snr_db": 23},
}
DOPPLER_ERRORS = [1e-4, 1e-3, 1e-2, 1e-1]
QUICK_EFFORT = 0.06
RIVALS = [PBIGAMP, BAD_VAMP, TWO_STAGE]
CODED = {"4QAM rate 1/2": "qpsk-1/2", "16QAM rate 2/3": "16qam-2/3"}

FIGURES = [
    *(Figure(name, "ber", f"Fig. 4: {name}") for name in SETUPS),
    *(Figure(name, "nmse", f"Fig. 5: {name}") for name in SETUPS),
    *(Figure(f"{name} pilots", "ber", f"Fig. 6: {name}, of 512 cells") for name in SETUPS),
    Figure("Doppler error", "ber", "Fig. 7a: 4QAM, 16 dB", log_x=True),
    Figure("Doppler error", "nmse", "Fig. 7b", log_x=True),
    *(Figure(name, "ber", f"Fig. 8: {name}") for name in CODED),
    Figure("complexity", "multiplications", "Fig. 9: 16QAM", x_label="subcarriers, K", log_x=True),
]


def experiments(quick: bool) -> list[Experiment]:
    def make(
        name: str, parameter: str, values: list, trials: tuple[int, int, int], **changes: Any
    ) -> Experiment:
        """`trials`: the most, the most of a slow or hopeless baseline, and the bad ones wanted."""
        most, few, bad = trials
        # Only Figure 4 weighs PBiGAMP closely against PBiGaBP.
        spared = [BAD_VAMP, TWO_STAGE] if name in SETUPS else RIVALS
        stop = Stop(most, few, bad, bad, "bad", dict.fromkeys(spared, few))
        if quick:
            stop = replace(stop.scaled(QUICK_EFFORT), min_trials=4)
        fixed = SETUPS.get(name.split()[0], SETUPS["4QAM"]) | {"receivers": every} | changes
        return Experiment(name, trial, parameter, values, fixed, stop)

    every = [GENIE, PBIGABP, *RIVALS]
    first, second = ({"mcs": mcs, "weak_power": 0.25} for mcs in CODED.values())
    return [
        make("4QAM", "snr_db", [8, 12, 16], (200, 50, 40), receivers=[*every, ALL_KNOWN]),
        make("16QAM", "snr_db", [16, 20, 24], (90, 25, 25), receivers=[*every, ALL_KNOWN]),
        make("4QAM rate 1/2", "snr_db", [6, 9, 12], (280, 20, 30), **first),
        make("16QAM rate 2/3", "snr_db", [16, 19, 22], (90, 10, 12), **second),
        make("4QAM pilots", "pilots", [8, 16, 32], (250, 15, 25)),
        make("16QAM pilots", "pilots", [32, 64], (80, 10, 20)),
        make(
            "Doppler error",
            "doppler_error",
            DOPPLER_ERRORS,
            (20, 8, 20),
            receivers=[PBIGABP, PBIGAMP, BAD_VAMP],
            weak_power=1,
        ),
        Experiment(
            "complexity", complexity_trial, "subcarriers", [16, 32, 64, 128], stop=Stop(4, 4)
        ),
    ]


def claims(results: Mapping[str, Result]) -> list[Claim]:
    def ratio(name: str, metric: str, top: str, bottom: str, x: float | None = None) -> Any:
        """At the experiment's last point, unless `x` is given."""
        result = results[name]
        x = result.experiment.values[-1] if x is None else x
        return result.curve(top, metric).at(x) / result.curve(bottom, metric).at(x)

    def gap(name: str) -> Any:
        return results[name].gap(PBIGABP, GENIE, "ber", 1e-4)

    work = multiplications(64)
    nmse = results["Doppler error"].curve(PBIGABP, "nmse")
    floors = {name: results[name].curve(TWO_STAGE, "ber") for name in SETUPS}
    return [
        *(
            below(f"{name}: under 1 dB from the known channel at BER 1e-4", gap(name), 1, "dB")
            for name in SETUPS
        ),
        *(
            below(f"{name}: about 1 dB from it (taken as under 1.5)", gap(name), 1.5, "dB")
            for name in CODED
        ),
        all_of(
            "The two-stage receiver has a floor (BER over 1e-3 at the highest SNR)",
            (above(name, curve.at(curve.x[-1]), 1e-3) for name, curve in floors.items()),
        ),
        *(
            all_of(
                f"{rival} has a higher BER than PBiGaBP at the highest SNR (their ratio)",
                (above(name, ratio(name, "ber", rival, PBIGABP), 1) for name in SETUPS),
            )
            for rival in (PBIGAMP, BAD_VAMP)
        ),
        all_of(
            "The NMSE nears that with all symbols known (within 1 dB at the highest SNR)",
            (below(n, ratio(n, "nmse", PBIGABP, ALL_KNOWN).db(), 1, "dB") for n in SETUPS),
        ),
        all_of(
            "Pilot shares of 0.06 and 0.12 suffice (BER under 3 times the known channel's)",
            (below(n, ratio(f"{n} pilots", "ber", PBIGABP, GENIE), 3) for n in SETUPS),
        ),
        all_of(
            "With 16 pilots PBiGAMP and the two-stage receiver fall behind (BER ratio, 4QAM)",
            (
                above(n, ratio("4QAM pilots", "ber", n, PBIGABP, 16), 1)
                for n in (PBIGAMP, TWO_STAGE)
            ),
        ),
        all_of(
            "The code does not make up for their estimates (BER ratio, 4QAM rate 1/2, 9 dB)",
            (
                above(n, ratio("4QAM rate 1/2", "ber", n, PBIGABP, 9), 1)
                for n in (PBIGAMP, TWO_STAGE)
            ),
        ),
        between(
            "At K = 64 PBiGaBP takes about twice PBiGAMP's multiplications (1.5 to 3 times)",
            work[PBIGABP] / work[PBIGAMP],
            1.5,
            3,
        ),
        above(
            "BAd-VAMP takes far more than PBiGaBP (over 10 times)",
            work[BAD_VAMP] / work[PBIGABP],
            10,
        ),
        between(
            "The NMSE grows linearly with the Doppler error (8 to 12 dB from 0.001 to 0.01)",
            (nmse.at(1e-2) / nmse.at(1e-3)).db(),
            8,
            12,
            "dB",
        ),
    ]
