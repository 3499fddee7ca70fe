# SPDX-License-Identifier: GPL-3.0-or-later
"""Table 2 and Figures 4 to 9 of Ouchikh et al., and the claims made of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...receivers.ouchikh.design import DesignProblem
from ..claims import Claim, above, all_of, below, between, ordered
from ..estimate import Estimate
from ..experiment import Experiment, Stop
from ..figures import Figure
from ..results import Result
from .ouchikh_trial import GRID, LONG, PILOT, REACH, design_trial, stored_pilots, trial

TITLE = (
    "Ouchikh, Chonavel, Aissa-El-Bey and Djeddou: Joint channel estimation and data detection "
    "for high rate OTFS systems"
)
BOUNDED, UNBOUNDED = 3, 20  # dB over the mean; a lone impulse among 91 pilots is at 19.6
RIVALS = ["genetic", "swarm", "nelder-mead"]
SIZES = ["11 x 5", "13 x 7", "17 x 11"]
# The short design has the lower BER, so it stands for the paper's scheme against the others.
SCHEMES = ["annealing", "whole reach", "full grid", "SP-I", "embedded", "known channel"]
GUARDED = ["embedded", "no right guard", "pilot frame"]
PATTERNS = ["annealing", "SP-I", *GUARDED]
REACHES = ["5, 2", "10, 4", "14, 6"]
WEAK_POWER = 0.4


def experiments(quick: bool) -> list[Experiment]:
    evaluations = 1000 if quick else 10_000

    def make(
        name: str, parameter: str, values: Sequence[Any], most: int, bad: int = 0, **fixed: Any
    ) -> Experiment:
        """It ends at `bad` frames with errors, or else after the `most` trials."""
        few = dict.fromkeys(("genetic", "nelder-mead", "whole reach", "full grid"), most // 6)
        stop = Stop(most, 20, bad, bad, "bad", few) if bad else Stop(most, most, metric="none")
        fixed = {"evaluations": evaluations, "snr_db": 10} | fixed
        stop = replace(stop.scaled(0.04), min_trials=4) if quick else stop
        return Experiment(name, trial, parameter, values, fixed, stop)

    design = {"evaluations": evaluations}
    return [
        Experiment("design", design_trial, "peak_db", [BOUNDED, UNBOUNDED], design, Stop(4, 4)),
        make(
            "link",
            "snr_db",
            [6, 10, 14, 18],
            600,
            100,
            receivers=[LONG, *SCHEMES, *RIVALS],
            weak_power=WEAK_POWER,
        ),
        make("sizes", "snr_db", [4, 8, 12], 200, receivers=SIZES, weak_power=WEAK_POWER),
        make("efficiency", "snr_db", [0, 5, 10, 15, 20], 100, receivers=PATTERNS),
        # The largest pilot's design is slow, and hardly bears on the efficiency.
        make("reach", "reach", REACHES, 100, receivers=PATTERNS, evaluations=evaluations // 5),
    ]


_EFFICIENCY = "spectral efficiency (bit/symbol)"
FIGURES = [
    Figure("link", "nmse", "Fig. 4: pilot designs", [LONG, "annealing", *RIVALS]),
    Figure("link", "ber", "Fig. 5: pilot designs", [LONG, "annealing", *RIVALS]),
    Figure("sizes", "ber", "Fig. 6: pilot sizes"),
    Figure("efficiency", "efficiency", "Fig. 7: delays to 10, shifts to 4", y_label=_EFFICIENCY),
    Figure(
        "reach",
        "efficiency",
        "Fig. 7: 10 dB",
        None,
        "largest delay, Doppler shift (bins)",
        _EFFICIENCY,
    ),
    Figure("link", "nmse", "Fig. 8: patterns", SCHEMES),
    Figure("link", "ber", "Fig. 9: patterns", SCHEMES),
]


def _design_claims(design: Result) -> Iterator[Claim]:
    def coherence(method: str, peak_db: int) -> Estimate:
        return design.curve(method, "coherence").at(peak_db)

    problem = DesignProblem(GRID, PILOT, *REACH)
    yield below(
        "In the paper's 2,062,000 evaluations, annealing reaches an average coherence of 0.00291 "
        "(one run, with the peak 3 dB over the mean)",
        problem.average_coherence(stored_pilots("annealing").ravel()),
        0.00291,
    )
    free_peak = design.curve("annealing", "pilot_peak_db").at(UNBOUNDED).describe("dB")
    free = below("It does so with no bound on the peak", coherence("annealing", UNBOUNDED), 0.00291)
    yield replace(free, measured=f"{free.measured}, with a peak of {free_peak}")
    for method, text in (
        ("annealing", "Annealing gives the lowest coherence of the four methods, peak bounded"),
        ("printed-annealing", "It does so with the paper's own temperatures"),
    ):
        pairs = ({name: coherence(name, BOUNDED) for name in (method, rival)} for rival in RIVALS)
        yield all_of(text, (ordered("", pair) for pair in pairs))


def _efficiency_claims(by_snr: Result, by_reach: Result) -> Iterator[Claim]:
    def lead(result: Result, name: str, x: object) -> Estimate:
        ours, theirs = (result.curve(n, "efficiency").at(x) for n in ("annealing", name))
        return ours - theirs

    yield all_of(
        "Its spectral efficiency is above the guarded patterns', at 10 dB (the gain in bits)",
        (above(name, lead(by_snr, name, 10), 0) for name in GUARDED),
    )
    yield all_of(
        "That gain grows with the channel's reach (from 5 and 2 bins to 14 and 6)",
        (
            above(name, lead(by_reach, name, REACHES[-1]) - lead(by_reach, name, REACHES[0]), 0)
            for name in GUARDED[:2]
        ),
    )
    ours, theirs = (by_snr.curve(n, "efficiency").at(10) for n in ("annealing", "SP-I"))
    yield between("It is within 5% of SP-I's, at 10 dB (the ratio)", ours / theirs, 0.95, 1.05)


def claims(results: Mapping[str, Result]) -> list[Claim]:
    link, sizes = results["link"], results["sizes"]

    def nmse_gain(rival: str, ours: str = "annealing") -> Estimate:
        return (link.curve(rival, "nmse").at(10) / link.curve(ours, "nmse").at(10)).db()

    return [
        *_design_claims(results["design"]),
        above(
            "The long design gains 4 dB of NMSE on the swarm's, at 10 dB",
            nmse_gain("swarm", LONG),
            4,
            "dB",
        ),
        all_of(
            "It reaches a BER of 1e-4, and does so 1.2 dB ahead of the swarm's",
            [
                below("at 18 dB", link.curve(LONG, "ber").at(18), 1e-4),
                above("the gain", link.gap("swarm", LONG, "ber", 1e-4), 1.2, "dB"),
            ],
        ),
        ordered(
            "BER falls with the pilot's size, at 8 dB",
            {name: sizes.curve(name, "ber").at(8) for name in SIZES[::-1]},
        ),
        above(
            "The short design has a lower NMSE than SP-I, at 10 dB (the gain)",
            nmse_gain("SP-I"),
            0,
            "dB",
        ),
        above(
            "It needs less SNR than SP-I for a BER of 1e-3 (the gain)",
            link.gap("SP-I", "annealing", "ber", 1e-3),
            0,
            "dB",
        ),
        between(
            "It needs up to 2 dB more SNR than the embedded pilot for a BER of 1e-3",
            link.gap("annealing", "embedded", "ber", 1e-3),
            0,
            2,
            "dB",
        ),
        *_efficiency_claims(results["efficiency"], results["reach"]),
    ]
