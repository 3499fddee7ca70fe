# SPDX-License-Identifier: GPL-3.0-or-later
"""Table 2 and Figures 4 to 9 of Ouchikh et al., and the claims made of them."""

from collections.abc import Mapping

from ...receivers.ouchikh.optimizers import METHODS
from ..claims import Claim, above, all_of, below, between, ordered
from ..estimate import Estimate
from ..experiment import Experiment, Stop
from ..figures import Figure
from ..results import Result
from .ouchikh_trial import design_trial, trial

TITLE = (
    "Ouchikh, Chonavel, Aissa-El-Bey and Djeddou: Joint channel estimation and data detection "
    "for high rate OTFS systems"
)
BOUNDED, UNBOUNDED = 3, 20  # dB over the mean; a lone impulse among 91 pilots is at 19.6
SIZES = ["11 x 5", "annealing", "17 x 11"]
SCHEMES = ["annealing", "whole reach", "full grid", "embedded", "known channel"]
GUARDED = ["embedded", "no right guard", "pilot frame"]


def experiments(quick: bool) -> list[Experiment]:
    fixed = {"evaluations": 1000 if quick else 10_000}
    receivers = list(dict.fromkeys([*METHODS, *SIZES, *SCHEMES, *GUARDED]))
    stop = Stop(20, 10) if quick else Stop(1200, 40, errors=200, bad_trials=30)
    return [
        Experiment("design", design_trial, "peak_db", [BOUNDED, UNBOUNDED], fixed, Stop(4, 4)),
        Experiment(
            "link", trial, "snr_db", [2, 6, 10, 14, 18], fixed | {"receivers": receivers}, stop
        ),
    ]


FIGURES = [
    Figure("link", "nmse", "Fig. 4: pilot designs", list(METHODS)),
    Figure("link", "ber", "Fig. 5: pilot designs", list(METHODS)),
    Figure("link", "ber", "Fig. 6: pilot sizes (annealing is 13 x 7)", SIZES),
    Figure(
        "link",
        "efficiency",
        "Fig. 7: patterns",
        ["annealing", "full grid", *GUARDED],
        y_label="spectral efficiency (bit/symbol)",
    ),
    Figure("link", "nmse", "Fig. 8: patterns", SCHEMES),
    Figure("link", "ber", "Fig. 9: patterns", SCHEMES),
]


def claims(results: Mapping[str, Result]) -> list[Claim]:
    design, link = results["design"], results["link"]

    def coherence(method: str, peak_db: int) -> Estimate:
        return design.curve(method, "coherence").at(peak_db)

    def at(receiver: str, metric: str, snr_db: int = 10) -> Estimate:
        return link.curve(receiver, metric).at(snr_db)

    def lowest(text: str, peak_db: int) -> Claim:
        return all_of(
            text,
            (
                ordered("", {name: coherence(name, peak_db) for name in ("annealing", rival)})
                for rival in list(METHODS)[1:]
            ),
        )

    def extra_snr(receiver: str, reference: str, level: float = 1e-3) -> Estimate:
        return link.gap(receiver, reference, "ber", level)

    free_peak = design.curve("annealing", "pilot_peak_db").at(UNBOUNDED).describe("dB")
    free = below("", coherence("annealing", UNBOUNDED), 0.00291)
    return [
        below(
            "Annealing reaches an average coherence of 0.00291, with the peak 3 dB over the mean",
            coherence("annealing", BOUNDED),
            0.00291,
        ),
        Claim(
            "It does so with no bound on the peak",
            f"{free.measured}, with a peak of {free_peak}",
            free.verdict,
        ),
        lowest(
            "Annealing gives the lowest coherence of the four methods, with the peak bounded",
            BOUNDED,
        ),
        above(
            "Its pilot gains 4 dB of NMSE on the swarm's, at 10 dB",
            at("swarm", "nmse").db() - at("annealing", "nmse").db(),
            4,
            "dB",
        ),
        above(
            "Its pilot gains 1.2 dB on the swarm's at a BER of 1e-4",
            extra_snr("swarm", "annealing", 1e-4),
            1.2,
            "dB",
        ),
        ordered(
            "BER falls with the pilot's size, at 10 dB",
            {"13 x 7" if name == "annealing" else name: at(name, "ber") for name in SIZES[::-1]},
        ),
        above(
            "The sub-grid has a lower NMSE than the full grid, at 10 dB (the gain)",
            at("full grid", "nmse").db() - at("annealing", "nmse").db(),
            0,
            "dB",
        ),
        above(
            "It needs less SNR than the full grid for a BER of 1e-3 (the gain)",
            extra_snr("full grid", "annealing"),
            0,
            "dB",
        ),
        between(
            "It needs up to 2 dB more SNR than the embedded pilot for a BER of 1e-3",
            extra_snr("annealing", "embedded"),
            0,
            2,
            "dB",
        ),
        all_of(
            "Its spectral efficiency is above the guarded patterns', at 10 dB (the gain in bits)",
            (
                above(name, at("annealing", "efficiency") - at(name, "efficiency"), 0)
                for name in GUARDED
            ),
        ),
        between(
            "Its spectral efficiency is within 5% of the full grid's, at 10 dB (the ratio)",
            at("annealing", "efficiency") / at("full grid", "efficiency"),
            0.95,
            1.05,
        ),
    ]
