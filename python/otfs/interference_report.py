# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a report of interference into words, and tells interference from a weak signal.

A report is a dictionary with the keys of the `interference` message in docs/messages.md.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal

Cause = Literal["interference", "unknown signal", "weak signal"]

# Noise alone reads 2 or 3 dB over the floor, which is the lowest of many looks. A signal of ours
# that reads this much has 10 dB of SNR, and the synchronizer would have found it.
OCCUPIED_DB = 8
# The cuts themselves cost a link about 1 dB once they make this share of its noise.
DAMAGING_SHARE = 0.25
# With this share of the signal cut away, frames may no longer be found.
CRIPPLING_SHARE = 0.25
# The frames' mean level in dB lies up to 2.5 dB under their mean power, in Rayleigh fading.
UNEXPLAINED_DB = 4
SILENCE_DB = -200  # no radio gives this, so it is no weak signal
DRIFT_HZ = 20e3  # two bins of the exciser, over which the centre of a steady signal scatters
# A stray cut in a long recording is not worth a line.
NOTABLE_DB, NOTABLE_DUTY = -30, 1e-3


def cut_share(report: Mapping[str, Any]) -> float:
    """The share of the wanted signal that went with the interference."""
    return report.get("excised_share", 0.0) + report.get("blanked_share", 0.0)


def cause_of_loss(
    report: Mapping[str, Any], snr_db: float | None = None, level_db: float | None = None
) -> Cause | None:
    """Why packets are being lost, or None if the report cannot tell.

    `snr_db` and `level_db` are those of the frames that fail, or None if no frame is found. An
    unknown signal is strong, and too wide or too long to cut. It may also be ours, misread.
    """
    lost = cut_share(report)
    if snr_db is None or level_db is None:
        if lost > CRIPPLING_SHARE:
            return "interference"
        if "over_floor_db" not in report or report["level_db"] < SILENCE_DB:
            return None
        return "unknown signal" if report["over_floor_db"] > OCCUPIED_DB else "weak signal"
    noise_share = 1 / (1 + 10 ** (snr_db / 10))
    if lost > DAMAGING_SHARE * noise_share:
        return "interference"
    if "noise_floor_db" not in report:
        return None
    noisy = level_db + 10 * math.log10(noise_share) > report["noise_floor_db"] + OCCUPIED_DB
    crowded = report["over_floor_db"] > OCCUPIED_DB
    crowded &= report["level_db"] > level_db + UNEXPLAINED_DB
    return "interference" if noisy or crowded else "weak signal"


def explain(cause: Cause, report: Mapping[str, Any], found_frames: bool) -> str:
    """A sentence for the user, with what to try."""
    if cause == "weak signal":
        floor = f"the noise floor of {report['noise_floor_db']:.0f} dBFS"
        rest = "what is left after the cuts" if is_notable(report) else "the input"
        if not found_frames:
            return f"the signal is weak or absent: {rest} is little more than {floor}"
        return f"the signal is weak, not interfered with: it is too near {floor} for its MCS"
    if cause == "unknown signal":
        return (
            f"the signal is not weak: something stands {report['over_floor_db']:.0f} dB over the "
            "noise floor. It is interference too wide or too long to cut, or a setting is wrong"
        )
    if cut_share(report) > 0.01:
        return (
            f"interference limits the link: cutting it took {cut_share(report):.0%} of the signal; "
            "use a lower MCS or another frequency"
        )
    return (
        "interference or distortion limits the link, not a weak signal: the frames hold far more "
        "noise than the floor of the band, and it is too wide, too long or too weak to cut"
    )


def is_notable(report: Mapping[str, Any]) -> bool:
    return report.get("interference_db", -math.inf) > NOTABLE_DB


def describe(report: Mapping[str, Any], signal_db: float | None = None) -> list[str]:
    """A phrase for each signal that was cut. `signal_db` is our frames' level, if there are any."""
    if not is_notable(report):
        return []

    def strength(level_db: float) -> str:
        if signal_db is None:
            return f"{level_db:.0f} dBFS"
        ratio_db = round(level_db - signal_db)
        return f"{abs(ratio_db)} dB {'under' if ratio_db < 0 else 'over'} the signal"

    phrases = []
    columns = [report[f"band_{key}"] for key in ("offset_hz", "bandwidth_hz", "span_hz")]
    for offset_hz, width_hz, span_hz, level_db, duty in zip(
        *columns, report["band_level_db"], report["band_duty"], strict=True
    ):
        if duty < NOTABLE_DUTY:
            continue
        place = _place(offset_hz, width_hz, span_hz)
        phrases.append(f"{place}, {strength(level_db)}, {_percent(duty)} of the time")
    # Excision leaves a click now and then, which is no signal of its own.
    if "pulse_rate_hz" in report and (not phrases or report["blanked_share"] > NOTABLE_DUTY):
        rate_hz = report["pulse_rate_hz"]
        phrases.append(
            f"pulses of {1e6 * report['pulse_length_s']:.0f} us, "
            f"{strength(report['pulse_level_db'])}, {rate_hz:.{int(rate_hz < 10)}f} a second"
        )
    return phrases


def _place(offset_hz: float, width_hz: float, span_hz: float) -> str:
    centre = kilohertz(offset_hz, "+")
    if span_hz > 2 * width_hz + DRIFT_HZ:
        return f"{kilohertz(width_hz)} wide, moving over {kilohertz(span_hz)} around {centre}"
    return f"{kilohertz(span_hz)} wide at {centre}" if span_hz > 500 else f"a carrier at {centre}"


def brief(report: Mapping[str, Any]) -> str:
    """A few words for a status line, from a report or a frame's `stats`; empty for a clean band."""
    if not is_notable(report):
        return ""
    offset_hz = report.get("interference_offset_hz")
    in_time = offset_hz is None or report["blanked_share"] > report["excised_share"]
    where = "of pulses" if in_time else f"at {kilohertz(report['interference_offset_hz'], '+')}"
    return f"cutting {report['interference_db']:+.0f} dB {where}"


def kilohertz(hertz: float, sign: str = "") -> str:
    return f"{round(hertz / 1e3, int(abs(hertz) < 1e4)) + 0:{sign}g} kHz"


def _percent(share: float) -> str:
    return f"{share:.{int(share < 0.01)}%}"
