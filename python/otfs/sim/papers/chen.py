# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments and claims of Chen et al., on the paper's own channel model."""

import math
from collections.abc import Callable, Mapping

from ..claims import Claim, above, all_of, below, between
from ..estimate import Estimate
from ..experiment import Experiment, Stop
from ..figures import Figure
from ..results import Result
from .chen_trials import convergence_trial, detection_trial, estimation_trial

TITLE = (
    "Chen, He, Wang, Yuan and Quek: Joint Channel and Clipping Amplitude Estimation and Signal "
    "Detection for Clipped OTFS"
)
CLIPS_DB = (1, 3, 5)
LINEAR = "linear"
BEST = "EM-ITD + DFBE"


def _name(subject: str, clip: int | str) -> str:
    return f"{subject}, {clip}" if clip == LINEAR else f"{subject}, clipping at {clip} dB"


def experiments(quick: bool) -> list[Experiment]:
    few = Stop(4, 4) if quick else Stop(12, 12)
    some = Stop(4, 4) if quick else Stop(40, 40)
    many = Stop(4, 4) if quick else Stop(60, 10, errors=300, bad_trials=20)
    snrs_db = (15, 25, 35, 45) if quick else (15, 20, 25, 30, 35, 40, 45)
    counts = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50)
    linear = {"clip_db": math.inf}
    found = [
        Experiment(_name("estimates", LINEAR), estimation_trial, "snr_db", snrs_db, linear, few),
        Experiment(
            _name("errors", LINEAR), detection_trial, "snr_db", (12, 15, 18, 21), linear, many
        ),
    ]
    for clip in CLIPS_DB:
        fixed = {"clip_db": clip}
        last = dict.fromkeys((BEST, "known channel"), 24 if clip == 1 else 21)
        spared = fixed | {"last_snr_db": last | {"EM-ITD + LBE": 18}}
        points = range(15, 31, 3) if clip == 1 else range(12, 28, 3)
        at_25 = fixed | {"snr_db": 25}
        found += [
            Experiment(_name("estimates", clip), estimation_trial, "snr_db", snrs_db, fixed, few),
            Experiment(_name("errors", clip), detection_trial, "snr_db", [*points], spared, many),
            Experiment(_name("steps", clip), convergence_trial, "iterations", counts, at_25, some),
        ]
    return found


FIGURES = [
    Figure(_name(subject, clip), metric, f"{title}, clipping at {clip} dB", y_label=label)
    for subject, metric, title, label in (
        ("estimates", "nmse", "Gains", ""),
        ("estimates", "amplitude_nmse", "Amplitude", "NMSE (dB)"),
        ("steps", "nmse", "Gains at 25 dB", ""),
        ("errors", "ber", "QPSK", ""),
    )
    for clip in CLIPS_DB
] + [
    Figure(_name("estimates", LINEAR), "nmse", "Gains, no clipping"),
    Figure(_name("errors", LINEAR), "ber", "QPSK, no clipping"),
]


class _Measured:
    """The quantities that the claims are about, each at one clipping amplitude and in dB."""

    def __init__(self, results: Mapping[str, Result], clip: int) -> None:
        self.estimates, self.errors, self.steps = (
            results[_name(subject, clip)] for subject in ("estimates", "errors", "steps")
        )
        self._linear = {s: results[_name(s, LINEAR)] for s in ("estimates", "errors")}

    def rise(self, receiver: str) -> Estimate:
        curve = self.estimates.curve(receiver, "nmse")
        return (curve.at(45) / curve.at(25)).db()

    def ratio(self, receiver: str, reference: str, metric: str) -> Estimate:
        first, second = (self.estimates.curve(n, metric).at(25) for n in (receiver, reference))
        return (first / second).db()

    def over_bound(self) -> Estimate:
        found, bound = (self.steps.curve(n, "amplitude_nmse").at(50) for n in ("SBL-JE", "BCRB"))
        return (found / bound).db()

    def over_linear(self) -> Estimate:
        linear = self._linear["estimates"].curve("SBL-CE, linear amplifier", "nmse")
        return (self.estimates.curve("SBL-JE", "nmse").at(25) / linear.at(25)).db()

    def tracking_gain(self, metric: str) -> Estimate:
        return self.estimates.gap("SBL-JE", "EM-ITD", metric, 1e-3)

    def gap(self, receiver: str, reference: str) -> Estimate:
        return self.errors.gap(receiver, reference, "ber", 1e-4)

    def feedback_gain(self) -> Estimate:
        linear, best = (self.errors.curve(f"SBL-JE + {n}", "ber").at(15) for n in ("LBE", "DFBE"))
        return linear / best

    def clipping_cost(self) -> Estimate:
        linear = self._linear["errors"].curve("known channel, linear amplifier", "ber")
        return self.errors.curve("known channel", "ber").crossing(1e-4) - linear.crossing(1e-4)

    def unconverged(self) -> Estimate:
        curve = self.steps.curve("SBL-JE", "nmse")
        return (curve.at(30) / curve.at(50)).db()


def claims(results: Mapping[str, Result]) -> list[Claim]:
    measured = [_Measured(results, clip) for clip in CLIPS_DB]

    def each(
        text: str,
        judge: Callable[..., Claim],
        value: Callable[[_Measured], Estimate],
        *limits: float | tuple[float, ...],
        unit: str = "dB",
    ) -> Claim:
        """A limit is one number, or one for each clipping amplitude."""
        return all_of(
            text,
            (
                judge("", value(m), *(x[i] if isinstance(x, tuple) else x for x in limits), unit)
                for i, m in enumerate(measured)
            ),
        )

    return [
        each(
            "With clipping at 1, 3 and 5 dB, SBL-CE's NMSE rises from 25 to 45 dB of SNR",
            above,
            lambda m: m.rise("SBL-CE"),
            0,
        ),
        each("SBL-JE's falls", below, lambda m: m.rise("SBL-JE"), 0),
        each(
            "SBL-JE's NMSE is below MMSE-JE's at 25 dB",
            below,
            lambda m: m.ratio("SBL-JE", "MMSE-JE", "nmse"),
            0,
        ),
        each(
            "It is close to that with a linear amplifier (within 3 dB)",
            below,
            _Measured.over_linear,
            3,
        ),
        each(
            "Its amplitude estimate nears the bound (within 3 dB)",
            below,
            _Measured.over_bound,
            3,
        ),
        each(
            "It converges in about 30 iterations (within 1 dB of the 50th)",
            below,
            _Measured.unconverged,
            1,
        ),
        each(
            "Tracking saves 6, 8 and 10 dB, or more, at an NMSE of 1e-3 in the gains",
            above,
            lambda m: m.tracking_gain("nmse"),
            (6, 8, 10),
        ),
        each(
            "The same, with the NMSE taken on the channel matrix",
            above,
            lambda m: m.tracking_gain("matrix_nmse"),
            (6, 8, 10),
        ),
        each(
            "The linear equalizer makes more errors than DFBE (their ratio, with SBL-JE at 15 dB)",
            above,
            _Measured.feedback_gain,
            1,
            unit="",
        ),
        each(
            "EM-ITD with DFBE gains 4 dB, or more, on SBL-JE with the linear equalizer at BER 1e-4",
            above,
            lambda m: m.gap("SBL-JE + LBE", BEST),
            4,
        ),
        each(
            "It nearly matches the known channel (within 1 dB)",
            below,
            lambda m: m.gap(BEST, "known channel"),
            1,
        ),
        each(
            "Clipping then costs about 4, 2.5 and 0.5 dB (within 1 dB)",
            between,
            _Measured.clipping_cost,
            (3, 1.5, -0.5),
            (5, 3.5, 1.5),
        ),
    ]
