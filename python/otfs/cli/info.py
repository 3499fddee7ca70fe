# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs info: a profile's rates, sizes and limits."""

import argparse
import json

from ..link.description import describe
from ..profile import list_profiles, load_profile
from . import options

_TEXT = """\
profile          {name}, waveform version {waveform_version}
rates            {symbol_rate:.0f} symbols/s, {sample_rate:.0f} samples/s, {bandwidth_hz:.0f} Hz wide
grid             {delay_bins} delay x {doppler_bins} Doppler bins, {blocks} block(s), {tx_antennas} transmit antenna(s)
resolution       {delay_resolution_us:.3g} us, {doppler_resolution_hz:.4g} Hz
guard            {guard}, {guard_length} symbols
frame            {frame_length} symbols with the preamble's {preamble_length}, {frame_ms:.4g} ms
data             {data_symbols} symbols; pilots take {pilot_power_share:.1%} of the grid's power
covers           {max_delay_us:g} us of delay, {max_doppler_hz:g} Hz of Doppler, {max_carrier_offset_hz:g} Hz of carrier offset
payload          {payload_bytes} bytes a frame at {mcs}: {kilobit_rate:.1f} kb/s"""  # noqa: E501


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_profile(parser)
    options.add_mcs(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--list", action="store_true", help="list the built-in profiles")


def run(args: argparse.Namespace) -> int:
    if args.list:
        profiles = list_profiles()
        lines = (f"{name:<14}{description}" for name, description in profiles.items())
        print(json.dumps(profiles, indent=2) if args.json else "\n".join(lines))
        return 0
    facts = describe(load_profile(args.profile), args.mcs)
    shown = {
        "delay_resolution_us": facts["delay_resolution_s"] * 1e6,
        "max_delay_us": facts["max_delay_s"] * 1e6,
        "frame_ms": facts["frame_s"] * 1e3,
        "kilobit_rate": facts["bit_rate"] / 1e3,
    }
    print(json.dumps(facts, indent=2) if args.json else _TEXT.format(**facts, **shown))
    return 0
