# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several commands share."""

import argparse
import math
import os
from collections.abc import Callable
from typing import Any

from .. import _core, radios
from ..io.resample import Converter, Mirror, Resampler, Stage, Tuner
from ..io.text import parse_number
from ..otfs_python import frame_format

MAX_ANTENNAS = 4
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def number(kind: type, low: float = -math.inf, high: float = math.inf) -> Callable[[str], Any]:
    """An argparse type for a finite number in a range, such as `3.84e6` or `3.84M`."""

    def parse(text: str) -> Any:
        scale = _PREFIXES.get(text[-1:], 1)
        value = parse_number(text[:-1] if scale != 1 else text)
        if value is None or not math.isfinite(value := value * scale):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 250, 1.5e6 or 1.5M")
        if not low <= value <= high or value != kind(value):
            whole = "a whole number " if kind is int else ""
            raise argparse.ArgumentTypeError(f"{text} is not {whole}from {low:g} to {high:g}")
        return kind(value)

    return parse


def add_profile(parser: argparse.ArgumentParser, default: str | None = "mobile") -> None:
    shown = default or "the one that a SigMF recording names, or mobile"
    text = f"a built-in profile or a YAML file (default: {shown})"
    parser.add_argument("--profile", default=default, metavar="P", help=text)


def add_mcs(parser: argparse.ArgumentParser) -> None:
    def parse(text: str) -> str:
        try:
            return _core.mcs(text).name
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    text = "modulation and code rate, such as 16qam-3/4 (default: qpsk-1/2)"
    parser.add_argument("--mcs", type=parse, default="qpsk-1/2", metavar="M", help=text)


def add_samples(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    """Returns the group's `add_argument`."""
    add = parser.add_argument_group("samples").add_argument
    add("--format", metavar="F", help="cf32, ci16, ci8, cu8 or another complex SigMF datatype")
    add("--sample-rate", type=number(float, 1, 1e11), metavar="HZ", help="if not the profile's")
    add("--offset", type=number(float), default=0.0, metavar="HZ", help="of the signal's centre")
    return add


def add_radio(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    """Returns the group's `add_argument`."""
    add = parser.add_argument_group("radio").add_argument
    add("--radio", metavar="R", help="usrp, pluto or a ZeroMQ address, in place of a sample file")
    add("--device", help="UHD's device arguments, or the PlutoSDR's URI")
    add("--frequency", type=number(float, 1, 1e12), metavar="HZ", help="there is no default")
    add("--gain", type=number(float), metavar="DB", help="default: low")
    add("--antenna", metavar="NAME", help="a USRP's connector, such as TX/RX")
    add("--duration", type=number(float, 1e-3, 1e9), metavar="S", help="stop after this long")
    add("--record", metavar="FILE", help="keep the raw samples too, as SigMF or a raw file")
    return add


def radio_of(args: argparse.Namespace, samples: str | None) -> radios.Settings | None:
    """The radio that takes the place of the file of `samples`, if there is one."""
    name = args.radio or (samples if samples and radios.is_address(samples) else None)
    if args.radio and samples:
        raise ValueError(f"--radio takes the place of the file of samples; leave out {samples!r}")
    hardware = name is not None and not radios.is_address(name)
    unused = ["format", "sample_rate", "offset", "swap_iq"] if hardware else []
    unused += [] if hardware else ["device", "gain", "antenna"]
    unused += [] if name else ["duration", "record"]
    for key in unused:
        value = getattr(args, key, None)
        if value or (key == "gain" and value is not None):
            raise ValueError(f"--{key.replace('_', '-')} does not apply to {name or 'a file'}")
    if name is None:
        return None
    return radios.Settings(name, args.device or "", args.frequency, args.gain, args.antenna)


def check_distinct(inputs: list[Any], outputs: list[Any]) -> None:
    """Refuse to write over an input, or twice to one place."""
    taken = {os.path.realpath(name) for name in inputs if name and name != "-"}
    for name in (name for name in outputs if name):
        place = name if name == "-" else os.path.realpath(name)
        if place in taken and (os.path.isfile(place) or not os.path.exists(place)):
            raise ValueError(f"{name} is named twice, and would be overwritten")
        taken.add(place)


def bandwidth_hz(format: frame_format) -> float:
    return format.symbol_rate * (1 + format.roll_off)


def converter(
    format: frame_format, rate: float, offset_hz: float, sending: bool, swap_iq: bool = False
) -> Converter:
    """Between the profile's samples, and a recording at `rate` with the signal at `offset_hz`."""
    # The pulse's skirts may fold; the band up to its half-power points may not.
    if 2 * abs(offset_hz) + format.symbol_rate > rate and (offset_hz or rate < format.sample_rate):
        place = f", {offset_hz / 1e6:g} MHz off centre," if offset_hz else ""
        raise ValueError(
            f"the {format.name} profile's {format.symbol_rate / 1e6:g} M symbols a second{place} "
            f"do not fit in {rate / 1e6:g} MS/s; check --profile, --sample-rate and --offset"
        )
    stages: list[Stage] = [Mirror()] if swap_iq else []
    if offset_hz:
        stages.append(Tuner(offset_hz if sending else -offset_hz, rate))
    # A difference this small is a clock offset, which the synchronizer follows anyway.
    if abs(rate / format.sample_rate - 1) > 1e-6:
        rates = (format.sample_rate, rate) if sending else (rate, format.sample_rate)
        band_hz = bandwidth_hz(format) + (0 if sending else 2 * format.max_carrier_offset_hz)
        stages.append(Resampler(*rates, band_hz))
    return Converter(*(stages[::-1] if sending else stages))
