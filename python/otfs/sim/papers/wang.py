# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 5 to 12 of Wang et al., and the claims made of them."""

from collections.abc import Mapping
from typing import Any

from ..claims import Claim, above, all_of, below, between, ordered
from ..estimate import Estimate
from ..experiment import Experiment, Stop
from ..figures import Figure
from ..results import Result
from .wang_trial import trial

TITLE = (
    "Wang, Shen, Xing, An and Hanzo: Joint Bayesian Channel Estimation and Data Detection for "
    "OTFS Systems in LEO Satellite Communications"
)
PILOT_ONLY = ["impulse", "impulse, equal energy", "OMP", "EM", "pilot VBI"]
ESTIMATORS = [*PILOT_ONLY, "data-aided VBI", "all known"]
DETECTORS = ["VBI, MP", "data-aided VBI", "known channel, MP", "known channel, q(x)"]
PRIORS = ["data-aided VBI", "Gaussian prior"]


def experiments(quick: bool) -> list[Experiment]:
    def sweep(name: str, snrs: list[int], most: int, **fixed: Any) -> Experiment:
        most = max(most // 20, 6) if quick else most
        counted = not name.startswith("NMSE")
        stop = Stop(most, min(most, 30) if counted else most, errors=300, bad_trials=40)
        return Experiment(name, trial, "snr_db", snrs, {"size": 16} | fixed, stop)

    wide, narrow = [5, 15, 25], [6, 10, 14, 18]
    return [
        sweep("NMSE bi-orthogonal", wide, 60, receivers=ESTIMATORS, biorthogonal=True),
        sweep("NMSE 16", [5, 10, 15, 20, 25], 100, receivers=ESTIMATORS),
        sweep("NMSE 32", wide, 40, receivers=ESTIMATORS, size=32),
        *(sweep(f"NMSE {p} paths", wide, 100, receivers=ESTIMATORS[4:6], paths=p) for p in (2, 6)),
        sweep("BER 16", narrow, 800, receivers=DETECTORS),
        sweep("BER 32", narrow, 300, receivers=DETECTORS, size=32),
        sweep("priors", narrow, 300, receivers=PRIORS, columns=3),
    ]


FIGURES = [
    Figure("NMSE bi-orthogonal", "nmse", "Fig. 5: bi-orthogonal, 16 x 16"),
    Figure("NMSE 16", "nmse", "Fig. 6: rectangular, 16 x 16"),
    Figure("NMSE 32", "nmse", "Fig. 7: rectangular, 32 x 32"),
    Figure(("NMSE 2 paths", "NMSE 6 paths"), "nmse", "Fig. 8: two and six paths"),
    Figure("BER 16", "ber", "Fig. 9: 16 x 16"),
    Figure("BER 32", "ber", "Fig. 10: 32 x 32"),
    Figure("priors", "nmse", "Fig. 11: the symbols' prior"),
    Figure("priors", "ber", "Fig. 12: the symbols' prior"),
]


def claims(results: Mapping[str, Result]) -> list[Claim]:
    def nmse(experiment: str, receiver: str, snr_db: int) -> Estimate:
        return results[experiment].curve(receiver, "nmse").at(snr_db).db()

    def beats(rival: str) -> Claim:
        return all_of(
            f"Pilot VBI has a lower NMSE than {rival} (the gain, 16 x 16)",
            (
                above(
                    f"{snr} dB",
                    nmse("NMSE 16", rival, snr) - nmse("NMSE 16", "pilot VBI", snr),
                    0,
                    "dB",
                )
                for snr in (5, 15, 25)
            ),
        )

    def lower_ber(rival: str) -> Claim:
        return all_of(
            f"Data-aided VBI needs less SNR for a BER of 0.01 than {rival} (the gain)",
            (
                above(
                    f"{n} x {n}",
                    results[f"BER {n}"].gap(rival, "data-aided VBI", "ber", 1e-2),
                    0,
                    "dB",
                )
                for n in (16, 32)
            ),
        )

    models = {"bi-orthogonal": "NMSE bi-orthogonal", "16 x 16": "NMSE 16", "32 x 32": "NMSE 32"}
    return [
        *map(beats, ("impulse", "OMP", "EM")),
        below(
            "Pilot VBI reaches an NMSE of -12 dB at 25 dB, 32 x 32",
            nmse("NMSE 32", "pilot VBI", 25),
            -12,
            "dB",
        ),
        all_of(
            "Data-aided VBI is within 1 dB of the NMSE with all symbols known, at 25 dB",
            (
                below(
                    label, nmse(name, "data-aided VBI", 25) - nmse(name, "all known", 25), 1, "dB"
                )
                for label, name in models.items()
            ),
        ),
        *map(lower_ber, ("VBI, MP", "known channel, MP")),
        all_of(
            "NMSE rises from two paths to six, at 15 dB",
            (
                ordered(
                    name, {f"{p} paths": nmse(f"NMSE {p} paths", name, 15) for p in (2, 6)}, "dB"
                )
                for name in ESTIMATORS[4:6]
            ),
        ),
        between(
            "The Gaussian prior costs under 2 dB of NMSE, at 14 dB",
            nmse("priors", "Gaussian prior", 14) - nmse("priors", "data-aided VBI", 14),
            -2,
            2,
            "dB",
        ),
        above(
            "The Gaussian prior needs more SNR for a BER of 0.01",
            results["priors"].gap("Gaussian prior", "data-aided VBI", "ber", 1e-2),
            0,
            "dB",
        ),
    ]
