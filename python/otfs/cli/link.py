# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs link: one station of a two-way link that carries IP."""

import argparse
import json
import math
import sys
import time
from contextlib import ExitStack
from typing import IO, Any

from .. import link, radios
from ..link.settings import MAX_ANTENNAS
from ..link.station import Statistics
from ..mac.endpoint import DEFAULT_NETWORK
from ..mac.readings import STATES, readings
from . import options
from .options import number
from .terminal import StatusLine, guarded_stdout

STATS_PERIOD_S = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tun", required=True, metavar="NAME", help="the network interface to make")
    text = "its address, such as 10.77.0.1/24; repeat it to add IPv6"
    add("--address", dest="addresses", action="append", required=True, metavar="CIDR", help=text)
    options.add_profile(parser)
    text = "a name or number that keeps neighbouring links apart; it is no security"
    add("--network", default=DEFAULT_NETWORK, metavar="ID", help=text)
    text = "for ZeroMQ: both directions share the air, as with --frequency"
    add("--take-turns", action="store_true", help=text)
    add("--mcs", default="auto", metavar="M", help="hold one, such as qpsk-1/2 (default: auto)")
    text = "default: the profile's transmit antennas"
    add("--rx-antennas", type=number(int, 1, MAX_ANTENNAS), metavar="N", help=text)
    add("--threads", type=number(int, 1, 64), default=1, metavar="N", help="of the engine")
    add("--stats", metavar="FILE", help="write a line of JSON each second; - is stdout")
    add("--quiet", action="store_true", help="show no status line")
    text = "stop after this long"
    add("--duration", dest="duration_s", type=number(float, 1e-3, 1e9), metavar="S", help=text)

    about = "--tx-... and --rx-... set one direction. The peer has the two frequencies swapped."
    add = parser.add_argument_group("radio", about).add_argument
    hertz = number(float, 1, 1e12)
    add("--radio", metavar="R", help="usrp, pluto or soapy")
    add("--device", help="the driver's device arguments, or the PlutoSDR's URI")
    add("--frequency", type=hertz, metavar="HZ", help="one for both, on which to take turns")
    for side, socket in (("tx", "bind a PUSH"), ("rx", "connect a PULL")):
        add(f"--{side}-frequency", type=hertz, metavar="HZ")
        add(f"--{side}-radio", metavar="R", help=f"a radio, or where to {socket} socket of ZeroMQ")
        add(f"--{side}-device", metavar="DEVICE")
        add(f"--{side}-gain", type=number(float), metavar="DB", help="default: low")
        add(f"--{side}-antenna", metavar="NAME", help="the connector")
    text = "the length of a transfer; raise it if samples are lost (default: 0.004; ZeroMQ: 0.002)"
    add("--buffer", type=number(float, 1e-4, 0.05), metavar="S", help=text)


def run(args: argparse.Namespace) -> int:
    tx, rx = _radio(args, "tx"), _radio(args, "rx")
    settings = options.settings_of(args, link.StationSettings)
    status = StatusLine(status_text, True, args.quiet)
    with guarded_stdout(), ExitStack() as stack:
        log = _StatsLog(args.stats, stack)

        def progress(statistics: Statistics) -> None:
            status.update(statistics)
            log.update(statistics)

        with status:
            last = link.run_station(tx, rx, settings, progress, on_event=status.say)
        log.update(last, final=True)
    if not args.quiet:
        print(_summary(last), file=sys.stderr)
    return 0


def _radio(args: argparse.Namespace, side: str) -> radios.Settings:
    def chosen(key: str) -> Any:
        both, own = getattr(args, key, None), getattr(args, f"{side}_{key}")
        if both is not None and own is not None:
            raise ValueError(f"give --{key} or --{side}-{key}, not both")
        return own if both is None else both

    name, device, frequency_hz, gain_db, antenna = (
        chosen(key) for key in ("radio", "device", "frequency", "gain", "antenna")
    )
    if name is None:
        raise ValueError("give --radio, or both --tx-radio and --rx-radio")
    if radios.is_address(name):
        if args.radio:
            raise ValueError("ZeroMQ takes an address each way: give --tx-radio and --rx-radio")
        if any(value is not None for value in (device, gain_db, antenna)):
            raise ValueError(f"a device, gain or antenna does not apply to {name}")
    elif frequency_hz is None and name.lower() in radios.HARDWARE:
        raise ValueError(
            "give --tx-frequency and --rx-frequency, or one --frequency; "
            "transmit only where you are licensed to"
        )
    return radios.Settings(name, device or "", frequency_hz, gain_db, antenna, buffer_s=args.buffer)


class _StatsLog:
    """The file is opened once the station runs, so that a bad start leaves an older one whole."""

    def __init__(self, name: str | None, stack: ExitStack) -> None:
        self._name, self._stack = name, stack
        self._file: IO[str] | None = sys.stdout if name == "-" else None
        self._due_s = -math.inf

    def update(self, statistics: Statistics, final: bool = False) -> None:
        if self._name and (final or time.monotonic() >= self._due_s):
            self._due_s = max(self._due_s, time.monotonic() - STATS_PERIOD_S / 2) + STATS_PERIOD_S
            self._file = self._file or self._stack.enter_context(open(self._name, "w"))  # noqa: SIM115
            line = json.dumps({"unix_time_s": round(time.time(), 3)} | statistics)
            print(line, file=self._file, flush=True)


def status_text(statistics: Statistics) -> str:
    """A line for each direction."""
    if statistics["state"] != "up":
        return f"{STATES[statistics['state']]}; {statistics['tx']['dropped_packets']} dropped"
    layout = "{} {:>7}  {:<13} {:>10}  resent {:<5} queue {:>6}  dropped {}"
    return "\n".join(
        layout.format(side, *readings(statistics[side]).values()) for side in ("tx", "rx")
    )


def _summary(statistics: Statistics) -> str:
    tx, rx = statistics["tx"], statistics["rx"]
    reasons = ", ".join(f"{count} {why}" for why, count in statistics["drops"].items() if count)
    return (
        f"packets: {tx['packets']} sent, {rx['packets']} received, {tx['dropped_packets']} dropped"
        + (f" ({reasons})" if reasons else "")
    )
