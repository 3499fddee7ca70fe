# SPDX-License-Identifier: GPL-3.0-or-later
"""The claims of Mehrotra et al. Where the paper says "close", the claim's text gives a number."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import add

from ...receivers.mehrotra.bounds import embedded_efficiency
from ..claims import Claim, above, all_of, below, between, ordered
from ..estimate import Estimate
from ..results import Result
from .mehrotra_trials import SYSTEMS, TAPS, paper_format

# Table II, by system: its antennas; affine, embedded SISO and embedded MIMO efficiency.
TABLE_II = {
    1: (2, 0.9688, 0.7178, 0.7842),
    2: (2, 0.9375, 0.4355, 0.5684),
    3: (4, 0.9688, 0.7178, 0.8174),
}
PHYSICAL = "physical "
BAYESIAN = ["PA-BL", "DA-BL"]


def _nmse(result: Result, name: str, x: object) -> Estimate:
    return result.curve(name, "nmse").at(x).db()


def _lead(results: Sequence[Result], first: str, second: str) -> Estimate:
    """How far `first` lies under `second` in NMSE, as a mean in dB over every point."""
    gaps = [_nmse(r, second, x) - _nmse(r, first, x) for r in results for x in r.experiment.values]
    return reduce(add, gaps) / len(gaps)


def _order(text: str, results: Sequence[Result], pairs: Sequence[tuple[str, str]]) -> Claim:
    return all_of(text, (above(f"{a} leads {b}", _lead(results, a, b), 0, "dB") for a, b in pairs))


def _efficiencies() -> Claim:
    parts = []
    for number, (antennas, *printed) in TABLE_II.items():
        format = paper_format(SYSTEMS[number], antennas, 1, "rectangular")
        found = [format.data_symbols / (antennas * format.cells)]
        found += [embedded_efficiency(format.cells, TAPS, 8, count) for count in (1, antennas)]
        miss = max(abs(a - b) for a, b in zip(found, printed, strict=True))
        measured = ", ".join(f"{value:.4f}" for value in found)
        parts.append(Claim(f"System {number}", measured, below("", miss, 1e-4).verdict))
    return all_of("Table II's efficiencies: affine, embedded, and embedded with MIMO", parts)


def _comparisons(label: str, group: Mapping[str, Result]) -> Iterator[Claim]:
    """The claims on the estimators and the detector, for experiments of one kind."""
    results = list(group.values())
    for first, second in (("DA-BL", "PA-BL"), ("PA-BL", "OMP"), ("PA-BL", "FOCUSS")):
        leads = (above(name, _lead([r], first, second), 0, "dB") for name, r in group.items())
        yield all_of(f"{label}: {first} leads {second} in NMSE", leads)
    yield _order(
        f"{label}: OMP and FOCUSS beat MMSE", results, [("OMP", "MMSE"), ("FOCUSS", "MMSE")]
    )
    if mimo := [result for result in results if "MBL" in result.receivers()]:
        yield _order(f"{label}: PA-BL beats MBL", mimo, [("PA-BL", "MBL")])
    bound, ser = [], []
    for name, result in group.items():
        top = result.experiment.values[-1]
        bound.append(below(name, _nmse(result, "DA-BL", top) - _nmse(result, "BCRB", top), 3, "dB"))
        ser.append(below(name, result.gap("DA-BL", "known channel", "ser", 0.03), 1, "dB"))
    yield all_of(f"{label}: DA-BL is within 3 dB of the BCRB at the highest SNR", bound)
    yield all_of(f"{label}: DA-BL is within 1 dB of the known channel at an SER of 0.03", ser)


def _trends(results: Mapping[str, Result]) -> Iterator[Claim]:
    columns = results["pilot columns"]
    ends = columns.experiment.values[-1], columns.experiment.values[0]
    yield all_of(
        "Fig. 5a: the NMSE falls as K2 grows",
        (ordered(c, {f"K2 = {x}:": _nmse(columns, c, x) for x in ends}, "dB") for c in BAYESIAN),
    )
    sized = {f"M = {rows}:": results[f"M = {rows}"] for rows in (64, 16)}
    yield all_of(
        "Fig. 5b: it falls as M grows, at 10 dB",
        (ordered(c, {m: _nmse(r, c, 10) for m, r in sized.items()}, "dB") for c in BAYESIAN),
    )
    pairs = [("DA-BL", "PA-BL"), ("PA-BL", "OMP"), ("PA-BL", "MMSE")]
    yield _order("Fig. 5b: the estimators keep their order", list(sized.values()), pairs)
    if steps := {n: r for n, r in results.items() if n.startswith("iterations")}:
        yield all_of(
            "Fig. 5c: PA-BL and DA-BL converge alike (both within 1 dB of the 50th iteration at "
            "the 20th)",
            (
                below(f"{c}, {name.split(', ')[1]}", _nmse(r, c, 20) - _nmse(r, c, 50), 1, "dB")
                for name, r in steps.items()
                for c in BAYESIAN
            ),
        )
    if fast := results.get("240 km/h"):
        slow = results["System 3, 16QAM"]
        cost = _nmse(fast, "DA-BL", 30) - _nmse(slow, "DA-BL", 30)
        yield between("From 120 to 240 km/h, DA-BL's NMSE moves by under 2 dB", cost, -2, 2, "dB")
    if shaped := results.get("pulses"):
        gains = {
            x: _nmse(shaped, "PA-BL", x) - _nmse(shaped, "DA-BL", x) for x in ("sine", "hamming")
        }
        parts = [above(pulse, gain, 0, "dB") for pulse, gain in gains.items()]
        yield all_of("DA-BL also leads PA-BL with other pulses", parts)


def _separation(label: str, result: Result) -> Claim:
    leak = result.curve("leak", "leak").at(result.experiment.values[-1]).db()
    return below(
        f"{label}: no data reaches the pilot's projection (under -100 dB)", leak, -100, "dB"
    )


def claims(results: Mapping[str, Result]) -> list[Claim]:
    """A lead in NMSE is a mean over the SNRs, and over the systems unless they are named."""

    groups: dict[str, dict[str, Result]] = {"SISO": {}, "MIMO": {}, "Physical": {}}
    for name, result in results.items():
        if name.startswith(PHYSICAL):
            groups["Physical"][name.removeprefix(PHYSICAL)] = result
        elif name.startswith("System"):
            groups["MIMO" if "antennas" in result.experiment.fixed else "SISO"][name] = result

    found = [_efficiencies(), _separation("The paper's model", results["System 1"])]
    found += [*_comparisons("SISO", groups["SISO"]), *_comparisons("MIMO", groups["MIMO"])]
    found.append(
        _order(
            "LMMSE (44) serves DA-BL better than ZF (43)",
            [results["detectors"]],
            [("DA-BL", "DA-BL, ZF")],
        )
    )
    if largest := [result for name, result in results.items() if name.endswith("16QAM, 4 x 4")]:
        text = "4 x 4: DA-BL gains from soft decisions (our addition)"
        found.append(_order(text, largest, [("DA-BL, soft", "DA-BL")]))
    found += _trends(results)

    physical = results[PHYSICAL + "System 1"]
    found.append(_separation("Physical", physical))
    for curve, which in (
        ("DA-BL on (4)", "as the paper has it"),
        ("DA-BL", "with the running phase"),
    ):
        rate = physical.curve(curve, "ser").at(physical.experiment.values[-1])
        found.append(below(f"Physical: DA-BL {which} has an SER under 0.03 at 25 dB", rate, 0.03))
    return [*found, *_comparisons("Physical", groups["Physical"])]
