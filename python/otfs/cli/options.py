# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several commands share."""

import argparse
import math
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from .. import _core, radios
from ..io.text import parse_number

_Settings = TypeVar("_Settings", bound=Any)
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
    text = "cf32, ci16, ci8, cu8 or another complex SigMF datatype"
    add("--format", dest="sample_format", metavar="F", help=text)
    add("--sample-rate", type=number(float, 1, 1e11), metavar="HZ", help="if not the profile's")
    add(
        "--offset",
        dest="offset_hz",
        type=number(float),
        metavar="HZ",
        help="of the signal's centre",
    )
    return add


def add_radio(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    """Returns the group's `add_argument`."""
    add = parser.add_argument_group("radio").add_argument
    text = "usrp, pluto, soapy or a ZeroMQ address, in place of a sample file"
    add("--radio", metavar="R", help=text)
    add("--device", help="UHD's arguments, the PlutoSDR's URI, or SoapySDR's driver=NAME[,...]")
    add("--frequency", type=number(float, 1, 1e12), metavar="HZ", help="there is no default")
    add("--gain", type=number(float), metavar="DB", help="default: low")
    add("--antenna", metavar="NAME", help="the connector, such as TX/RX")
    text = "stop after this long"
    add("--duration", dest="duration_s", type=number(float, 1e-3, 1e9), metavar="S", help=text)
    add("--record", metavar="FILE", help="keep the raw samples too, as SigMF or a raw file")
    return add


def place_of(args: argparse.Namespace, samples: str | None) -> str | radios.Settings:
    """The file of `samples`, or the radio that takes its place."""
    if args.radio and samples:
        raise ValueError(f"--radio takes the place of the file of samples; leave out {samples!r}")
    name = args.radio or samples
    if not name:
        raise ValueError("name the file of samples and the file of bytes, or give --radio")
    is_radio = args.radio or radios.is_address(name)
    if not args.radio or radios.is_address(name):
        for key in ("device", "gain", "antenna"):
            if getattr(args, key) is not None:
                raise ValueError(f"--{key} does not apply to {name if is_radio else 'a file'}")
    if not is_radio:
        return name
    return radios.Settings(name, args.device or "", args.frequency, args.gain, args.antenna)


def settings_of(args: argparse.Namespace, kind: type[_Settings]) -> _Settings:
    """The dataclass `kind`, with each field from the flag of that name or `dest`."""
    return kind(**{f.name: getattr(args, f.name) for f in fields(kind) if f.name in args})
