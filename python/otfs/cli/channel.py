# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs channel: samples through a simulated channel."""

import argparse
import math
import sys
from dataclasses import replace
from typing import Any

from .. import link, radios
from ..interferers import interferer
from ..io.text import parse_number, plain_name
from ..satellite import LIGHT_SPEED, satellite_pass
from . import options
from .options import number
from .terminal import StatusLine

EPILOG = """Example: gr_otfs channel --channel EVA --doppler 1852 --snr 15 --interferer
noise:level_db=20:width_hz=25k --at 5:snr_db=8 sent.sigmf heard.sigmf"""
_ANY, _POSITIVE = number(float), number(float, 0)


def _unbounded(text: str) -> float:
    """A number that may be `inf` or `-inf`."""
    value = parse_number(text)
    return _ANY(text) if value is None else float(value)


def _interferers(text: str) -> list[interferer]:
    try:
        return interferer.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _change(text: str) -> tuple[float, str, Any]:
    time_s, _, setting = text.partition(":")
    key, equals, value = setting.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not a change such as 10:snr_db=6")
    if plain_name(key) in ("interferer", "interferers"):
        return _POSITIVE(time_s), "interferers", _interferers(value)
    return _POSITIVE(time_s), plain_name(key), _unbounded(value)


def _outage(text: str) -> tuple[float, float]:
    start_s, colon, length_s = text.partition(":")
    if not colon:
        raise argparse.ArgumentTypeError(f"{text!r} is not a start and a length, such as 10:2.5")
    return _POSITIVE(start_s), _unbounded(length_s)


def _station(text: str) -> tuple[float, ...]:
    return tuple(map(_ANY, text.split(",")))


# The flags that are keywords of otfs.channel, by group: flag, keyword, type, metavar and help.
_KEYWORDS: dict[str, list[tuple[str, str, Any, str, str]]] = {
    "paths": [
        (
            "doppler",
            "doppler_hz",
            _POSITIVE,
            "HZ",
            "the largest shift (default: 0, or a scenario's)",
        ),
        ("delay-spread", "delay_spread_s", _POSITIVE, "S", "of a TDL profile (default: 363e-9)"),
        ("rays", "rays", number(int, 1, 256), "N", "in each fading tap (default: 16)"),
        ("train-position", "train_position_m", _POSITIVE, "M", "at the start of an HST scenario"),
        ("tx-antennas", "tx_antennas", number(int, 1, 4), "N", "default: the input's"),
        ("rx-antennas", "rx_antennas", number(int, 1, 4), "N", "default: as many as transmit"),
        ("seed", "seed", number(int, 0, 2**53), "N", "another seed gives other draws"),
    ],
    "noise and other users": [
        ("snr", "snr_db", _unbounded, "DB", "Es/N0 (default: no noise)"),
        ("samples-per-symbol", "samples_per_symbol", _POSITIVE, "N", "if not the profile's"),
    ],
    "outages and changes": [
        ("attenuation", "attenuation_db", _unbounded, "DB", "of the signal alone"),
        ("erase", "erasure_share", number(float, 0, 1), "SHARE", "of all stretches, such as 0.05"),
        ("erase-length", "erasure_s", _POSITIVE, "S", "of those stretches (default: 2e-3)"),
    ],
    "radios": [
        ("amplifier", "amplifier", str, "A", "gan, cmos or a table"),
        ("drive", "amplifier_drive_db", _ANY, "DB", "a gain ahead of the amplifier"),
        ("carrier-offset", "carrier_offset_hz", _ANY, "HZ", "between the radios"),
        ("carrier-drift", "carrier_drift_hz_per_s", _ANY, "HZ_PER_S", "of that offset"),
        ("clock-offset", "clock_offset_ppm", _ANY, "PPM", "positive for a slow receiver"),
        ("linewidth", "linewidth_hz", _POSITIVE, "HZ", "of the phase noise"),
        ("dc-offset", "dc_offset_db", _ANY, "DB", "over the signal, such as -10"),
        ("iq-image", "iq_image_db", _ANY, "DB", "such as -25"),
        ("output-gain", "output_gain_db", _ANY, "DB", "of all that is received"),
        ("adc-bits", "adc_bits", number(int, 2, 24), "N", "round, and saturate at full scale"),
    ],
}
# The keywords of satellite_pass.
_OF_THE_PASS: list[tuple[str, str, Any, str, str]] = [
    ("altitude", "altitude_m", _POSITIVE, "M", "of a circular orbit (default: 550e3)"),
    ("peak-elevation", "peak_elevation_deg", _POSITIVE, "DEG", "default: 90"),
    ("min-elevation", "min_elevation_deg", _POSITIVE, "DEG", "default: 10"),
    ("tle", "tle", str, "FILE", "a real orbit"),
    ("station", "station", _station, "LAT,LON", "for --tle"),
    ("after", "after", str, "UTC", "take the first pass after this time"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    add = parser.add_argument
    add("input", metavar="IN", help="a file of samples, - for stdin, or a ZeroMQ address to read")
    add("output", metavar="OUT", help="a raw or SigMF file, - for stdout, or an address to bind")
    options.add_profile(parser, None)
    text = "the input's: cf32, ci16, ci8, cu8 or another complex SigMF datatype"
    add("--format", dest="sample_format", metavar="F", help=text)
    add("--output-format", metavar="F", help="default: the suffix of OUT, or as the input")
    add("--sample-rate", type=number(float, 1, 1e11), metavar="HZ", help="if not the profile's")
    text = "stop after this much input"
    add("--duration", dest="duration_s", type=number(float, 1e-3, 1e9), metavar="S", help=text)
    add("--quiet", action="store_true", help="print only errors")

    groups = _KEYWORDS | {"satellite": _OF_THE_PASS}
    adders = {title: parser.add_argument_group(title).add_argument for title in groups}
    add = adders["paths"]
    text = "none, EVA or another profile, HST-open or another scenario, or a table of paths"
    add("--channel", default="none", metavar="C", help=text)
    add("--speed", type=_POSITIVE, metavar="KMH", help="in place of --doppler")
    add("--frequency", type=number(float, 1), metavar="HZ", help="for --speed and --satellite")
    add = adders["noise and other users"]
    text = "noise, hopping, pulses, tone, fsk, wifi or recording, with settings; may be repeated"
    add("--interferer", type=_interferers, action="extend", metavar="KIND:KEY=VALUE", help=text)
    text = "the input's level while it is on (default: measured)"
    add("--signal-level", type=number(float, -200, 120), metavar="DBFS", help=text)
    add = adders["outages and changes"]
    many: dict[str, Any] = {"action": "append", "default": []}
    text = "change a setting at a time, as in 10:snr_db=6"
    add("--at", dest="changes", type=_change, metavar="S:KEY=VALUE", help=text, **many)
    text = "no signal from a time on, for so many seconds"
    add("--outage", dest="outages", type=_outage, metavar="S:LENGTH", help=text, **many)
    text = "follow a pass, from this many seconds after its rise"
    adders["satellite"]("--satellite", type=_POSITIVE, metavar="S", help=text)
    for title, flags in groups.items():
        for flag, key, kind, metavar, text in flags:
            adders[title](f"--{flag}", dest=key, type=kind, metavar=metavar, help=text)


def _given(args: argparse.Namespace, flags: list[tuple[str, str, Any, str, str]]) -> dict[str, Any]:
    return {key: getattr(args, key) for _, key, *_ in flags if getattr(args, key) is not None}


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    keywords = _given(args, [flag for flags in _KEYWORDS.values() for flag in flags])
    of_the_pass = _given(args, _OF_THE_PASS)
    needs_carrier = args.speed is not None or args.satellite is not None
    for refused, cause in (
        (needs_carrier and not args.frequency, "--speed and --satellite need --frequency"),
        (args.frequency and not needs_carrier, "--frequency needs --speed or --satellite"),
        (
            args.speed is not None and "doppler_hz" in keywords,
            "give --doppler or --speed, not both",
        ),
        (of_the_pass and args.satellite is None, "an orbit's flags need --satellite, such as 0"),
        ("amplifier_drive_db" in keywords and not args.amplifier, "--drive needs --amplifier"),
    ):
        if refused:
            raise ValueError(cause)
    if args.speed is not None:
        keywords["doppler_hz"] = args.speed / 3.6 / LIGHT_SPEED * args.frequency
    if args.satellite is not None:
        keywords["satellite"] = satellite_pass(args.frequency, **of_the_pass).part(args.satellite)
    if args.signal_level is not None:
        keywords["signal_power"] = math.pow(10, args.signal_level / 10)
    return keywords | ({"interferers": args.interferer} if args.interferer else {})


def run(args: argparse.Namespace) -> int:
    settings = replace(options.settings_of(args, link.ChannelSettings), options=_keywords(args))
    status = StatusLine(
        _summary, any(map(radios.is_address, (args.input, args.output))), args.quiet
    )
    with status:
        report = link.apply_channel(args.input, args.output, settings, status.update)
    if not args.quiet:
        antennas = f", {report.rx_antennas} antennas" if report.rx_antennas > 1 else ""
        details = f"{report.output_format}, {report.sample_rate / 1e6:g} MS/s{antennas}"
        print(f"{_summary(report)}: {details}", file=sys.stderr)
    return 0


def _summary(report: link.ChannelReport) -> str:
    unheard_s = report.unheard_samples / report.sample_rate
    unheard = f", {unheard_s:.3f} s of it to no receiver" if unheard_s else ""
    return f"passed {report.output_samples / report.sample_rate:.3f} s{unheard}"
