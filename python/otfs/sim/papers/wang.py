# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 5 to 12 of Wang et al., and the claims made of them."""

from collections.abc import Mapping
from functools import reduce
from operator import add
from typing import Any

from ..claims import Claim, above, all_of, below, between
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
    many = 20 if quick else 400
    pilots_at_25_db = {"snr_db": 25, "receivers": ["pilot VBI"]}
    return [
        sweep("NMSE bi-orthogonal", wide, 40, receivers=ESTIMATORS, biorthogonal=True),
        sweep("NMSE 16", [5, 10, 15, 20, 25], 70, receivers=ESTIMATORS),
        sweep("NMSE 32", wide, 25, receivers=ESTIMATORS, size=32),
        Experiment("sizes", trial, "size", [16, 32], pilots_at_25_db, Stop(many, many)),
        *(sweep(f"NMSE {p} paths", wide, 100, receivers=ESTIMATORS[4:6], paths=p) for p in (2, 6)),
        sweep("BER 16", narrow, 500, receivers=DETECTORS),
        sweep("BER 32", narrow, 200, receivers=DETECTORS, size=32),
        sweep("priors", narrow, 200, receivers=PRIORS, columns=3),
        sweep("NMSE priors", [14], 500, receivers=PRIORS, columns=3),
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

    def rise(receiver: str) -> Estimate:
        snrs = results["NMSE 2 paths"].experiment.values
        steps = [
            nmse("NMSE 6 paths", receiver, x) - nmse("NMSE 2 paths", receiver, x) for x in snrs
        ]
        return reduce(add, steps) / len(steps)

    small, large = (nmse("sizes", "pilot VBI", size) for size in (16, 32))
    models = {"bi-orthogonal": "NMSE bi-orthogonal", "16 x 16": "NMSE 16", "32 x 32": "NMSE 32"}
    return [
        *map(beats, ("impulse", "OMP", "EM")),
        above(
            "At 25 dB, pilot VBI's NMSE is lower on 32 x 32 than on 16 x 16 (by 1 dB or more)",
            small - large,
            1,
            "dB",
        ),
        between("It is then -12 dB (within 3 dB)", large, -15, -9, "dB"),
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
            "NMSE rises from two paths to six (the mean rise over 5, 15 and 25 dB)",
            (above(name, rise(name), 0, "dB") for name in ESTIMATORS[4:6]),
        ),
        between(
            "The Gaussian prior costs under 2 dB of NMSE, at 14 dB",
            nmse("NMSE priors", "Gaussian prior", 14) - nmse("NMSE priors", "data-aided VBI", 14),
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
