# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments and claims of Chen et al., on the paper's own channel model."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..claims import Claim, above, all_of, below, between
from ..estimate import Estimate
from ..experiment import Experiment, Stop
from ..figures import Figure
from ..results import Result
from .chen_model import POINTS_PER_BIN, grid, pilot
from .chen_trials import (
    convergence_trial,
    detection_trial,
    estimation_trial,
    first_error_trial,
    timing_trial,
)

TITLE = (
    "Chen, He, Wang, Yuan and Quek: Joint Channel and Clipping Amplitude Estimation and Signal "
    "Detection for Clipped OTFS"
)
CLIPS_DB = (1, 3, 5)
LINEAR = "linear"
# Channel errors are judged on H. Gains a fraction of a bin apart can be far off and H still right.
MATRIX = "matrix_nmse"
BEST = "EM-ITD + DFBE"
GRIDS = (1, 2, 4, POINTS_PER_BIN)  # Doppler shifts to a bin
FIRST_ERRORS = (1e-2, 3e-2, 1e-1, 3e-1)


def _name(subject: str, clip: int | str) -> str:
    return f"{subject}, {clip}" if clip == LINEAR else f"{subject}, clipping at {clip} dB"


def _on_grid(subject: str, points: int) -> str:
    return _name(subject, 3) if points == POINTS_PER_BIN else f"{subject}, {points} to a bin"


def experiments(quick: bool) -> list[Experiment]:
    def exactly(trials: int) -> Stop:
        return Stop(4, 4) if quick else Stop(trials, trials, metric="none")

    # A short run would miss the floors. SBL-JE's comes from a frame in twenty, and EM-ITD's from
    # one in a hundred. So these curves get the same frames, and no count of errors ends them early.
    fewer = {"SBL-CE + DFBE": 20, "known channel": 120}
    many = Stop(4, 4) if quick else Stop(400, 20, errors=10**9, max_trials_of=fewer)
    snrs_db = (10, 15, 20, 25, 35, 45)
    counts = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50)
    linear, at_3 = {"clip_db": math.inf}, {"clip_db": 3, "snr_db": 25}
    figure_12 = {"clips_db": CLIPS_DB, "snr_db": 25}
    found = [
        Experiment(
            _name("estimates", LINEAR), estimation_trial, "snr_db", snrs_db, linear, exactly(12)
        ),
        Experiment(
            _name("errors", LINEAR), detection_trial, "snr_db", (12, 15, 18), linear, exactly(120)
        ),
        Experiment(
            "first error", first_error_trial, "first_nmse", FIRST_ERRORS, figure_12, exactly(12)
        ),
        Experiment("times", timing_trial, "clip_db", [3], at_3, exactly(16)),
    ]
    for clip in CLIPS_DB:
        fixed = {"clip_db": clip}
        last = dict.fromkeys((BEST, "SBL-JE + DFBE", "known channel"), 24 if clip == 1 else 21)
        spared = fixed | {"last_snr_db": last | {"EM-ITD + LBE": 18, "SBL-CE + DFBE": 18}}
        points = range(15, 31, 3) if clip == 1 else range(12, 28, 3)
        at_25 = fixed | {"snr_db": 25}
        # Two verdicts need many frames at few points.
        ends, bound = {"receivers": ["SBL-CE"]}, {"receivers": ["SBL-JE", "BCRB"]}
        trials = exactly(240 if clip == 5 else 60)
        found += [
            Experiment(
                _name("rise", clip), estimation_trial, "snr_db", (25, 45), fixed | ends, trials
            ),
            Experiment(
                _name("bound", clip), estimation_trial, "snr_db", (25,), fixed | bound, trials
            ),
            Experiment(
                _name("estimates", clip), estimation_trial, "snr_db", snrs_db, fixed, exactly(12)
            ),
            Experiment(_name("errors", clip), detection_trial, "snr_db", [*points], spared, many),
            Experiment(
                _name("steps", clip), convergence_trial, "iterations", counts, at_25, exactly(40)
            ),
        ]
    for per_bin in GRIDS[:-1]:
        spaced = at_3 | {"points_per_bin": per_bin}
        three, one = ({"receivers": names} for names in (["SBL-JE", "EM-ITD", "BCRB"], ["SBL-JE"]))
        found += [
            Experiment(
                _on_grid("estimates", per_bin),
                estimation_trial,
                "snr_db",
                snrs_db[:-1],
                spaced | three,
                exactly(8),
            ),
            Experiment(
                _on_grid("steps", per_bin),
                convergence_trial,
                "iterations",
                counts,
                spaced | one,
                exactly(20),
            ),
        ]
    return found


_GRID_ESTIMATES = tuple(_on_grid("estimates", points) for points in GRIDS)
FIGURES = [
    Figure(_name(subject, clip), metric, f"{title}, clipping at {clip} dB", y_label=label)
    for subject, metric, title, label in (
        ("estimates", "matrix_nmse", "Fig. 7", ""),
        ("estimates", "amplitude_nmse", "Fig. 8", "NMSE of the amplitude (dB)"),
        ("steps", "matrix_nmse", "Fig. 9: 25 dB", ""),
        ("errors", "ber", "Fig. 11", ""),
    )
    for clip in CLIPS_DB
] + [
    Figure(_GRID_ESTIMATES, "nmse", "Grids: the gains", ["SBL-JE"]),
    Figure(_GRID_ESTIMATES, "matrix_nmse", "Grids: the matrix", ["SBL-JE"]),
    Figure(
        "first error", "ber", "Fig. 12: 25 dB", x_label="NMSE of the first estimate", log_x=True
    ),
]


class _Measured:
    """The quantities that the claims are about, each at one clipping amplitude and in dB."""

    def __init__(self, results: Mapping[str, Result], clip: int) -> None:
        self.estimates, self.errors, self.steps = (
            results[_name(subject, clip)] for subject in ("estimates", "errors", "steps")
        )
        self._rise, self._bound = results[_name("rise", clip)], results[_name("bound", clip)]
        self._linear = {s: results[_name(s, LINEAR)] for s in ("estimates", "errors")}

    def rise(self, receiver: str) -> Estimate:
        curve = (self._rise if receiver == "SBL-CE" else self.estimates).curve(receiver, MATRIX)
        return (curve.at(45) / curve.at(25)).db()

    def ratio(self, receiver: str, reference: str, metric: str) -> Estimate:
        first, second = (self.estimates.curve(n, metric).at(25) for n in (receiver, reference))
        return (first / second).db()

    def over_bound(self) -> Estimate:
        found, bound = (self._bound.curve(n, "amplitude_nmse").at(25) for n in ("SBL-JE", "BCRB"))
        return (found / bound).db()

    def over_linear(self) -> Estimate:
        linear = self._linear["estimates"].curve("SBL-CE, linear amplifier", MATRIX)
        return (self.estimates.curve("SBL-JE", MATRIX).at(25) / linear.at(25)).db()

    def tracking_gain(self) -> Estimate:
        return _tracking_gain(self.estimates)

    def gap(self, receiver: str, reference: str) -> Estimate:
        return self.errors.gap(receiver, reference, "ber", 1e-4)

    def feedback_gain(self) -> Estimate:
        linear, best = (self.errors.curve(f"EM-ITD + {n}", "ber").at(15) for n in ("LBE", "DFBE"))
        return linear / best

    def clipping_cost(self) -> Estimate:
        linear = self._linear["errors"].curve("known channel, linear amplifier", "ber")
        return self.errors.curve("known channel", "ber").crossing(1e-4) - linear.crossing(1e-4)

    def unconverged(self) -> Estimate:
        return _unconverged(self.steps)


def _tracking_gain(estimates: Result) -> Estimate:
    return estimates.gap("SBL-JE", "EM-ITD", MATRIX, 1e-3)


def _unconverged(steps: Result) -> Estimate:
    curve = steps.curve("SBL-JE", MATRIX)
    return (curve.at(30) / curve.at(50)).db()


def _grid_claims(results: Mapping[str, Result]) -> Iterator[Claim]:
    """How far the verdicts depend on the grid's step, which the paper leaves open."""

    def each(text: str, judge: Callable[[Result, Result], Claim]) -> Claim:
        parts = (
            replace(
                judge(*(results[_on_grid(s, points)] for s in ("estimates", "steps"))),
                text=str(points),
            )
            for points in GRIDS
        )
        return all_of(text, parts)

    def gains_over_matrix(estimates: Result, steps: Result) -> Claim:
        gains, matrix = (steps.curve("SBL-JE", metric).at(50) for metric in ("nmse", MATRIX))
        atoms = grid(steps.experiment.fixed.get("points_per_bin", POINTS_PER_BIN)).atoms(
            pilot().signal
        )
        claim = below("", (gains / matrix).db(), 3, "dB")
        return replace(claim, measured=f"{claim.measured}, condition {np.linalg.cond(atoms):.2g}")

    yield each(
        "Our check, by points to a bin: the gains' NMSE is within 3 dB of the matrix's",
        gains_over_matrix,
    )
    yield each(
        "On each grid, SBL-JE converges in about 30 iterations",
        lambda estimates, steps: below("", _unconverged(steps), 1, "dB"),
    )
    yield each(
        "On each grid, tracking saves 8 dB or more",
        lambda estimates, steps: above("", _tracking_gain(estimates), 8, "dB"),
    )


def _first_error_claim(result: Result) -> Claim:
    curves = {name: result.curve(name, "ber") for name in result.receivers()}
    return all_of(
        "Fig. 12: the BER has risen by a first NMSE of 1e-2 (taken as over 1e-4)",
        (above("", c.at(1e-2), 1e-4) for c in curves.values()),
    )


def _timing_claims(result: Result) -> Iterator[Claim]:
    times_ms = {name: result.curve(name, "cpu_s").at(3) * 1e3 for name in result.receivers()}

    def ratio(text: str, top: str, bottom: str, limit: float, *shown: str) -> Claim:
        claim = below(f"Table II: {text}", times_ms[top] / times_ms[bottom], limit)
        each = ", ".join(f"{name} {times_ms[name].value:.2g} ms" for name in (top, bottom, *shown))
        return replace(claim, measured=f"{claim.measured}; {each}")

    yield ratio(
        "an iteration of SBL-JE takes about 30% longer than SBL-CE's (under 1.6 times)",
        "SBL-JE",
        "SBL-CE",
        1.6,
        "MMSE-JE",
        "MMSE-CE",
    )
    yield ratio("tracking a block takes less time than detecting it", "tracking", "DFBE", 1)
    yield ratio("DFBE takes about 30% longer than LBE (under 1.6 times)", "DFBE", "LBE", 1.6)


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
            lambda m: m.ratio("SBL-JE", "MMSE-JE", MATRIX),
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
            "Tracking saves 6, 8 and 10 dB, or more, at an NMSE of 1e-3",
            above,
            _Measured.tracking_gain,
            (6, 8, 10),
        ),
        *_grid_claims(results),
        each(
            "The linear equalizer makes more errors than DFBE (their ratio, with EM-ITD at 15 dB)",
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
        _first_error_claim(results["first error"]),
        *_timing_claims(results["times"]),
    ]
