# SPDX-License-Identifier: GPL-3.0-or-later
"""Two `gr_otfs link` commands, each in a network namespace with no way out, and the air between."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from command_line import COMMAND, PATIENCE_S, wait_until

HERE = Path(__file__).resolve().parent
IPV4, IPV6 = ["10.77.0.1", "10.77.0.2"], ["fd77::1", "fd77::2"]


def why_no_namespace():
    """None if this process may make a network namespace with a TUN interface in it."""
    try:
        command = ["unshare", "--net", "ip", "tuntap", "add", "mode", "tun"]
        tried = subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError as error:
        return f"there is no {error.filename}"
    return tried.stderr.strip() or "it failed" if tried.returncode else None


class Processes(ExitStack):
    """Kills, on leaving, what was started through it."""

    def start(self, command, **options):
        process = self.enter_context(subprocess.Popen(list(map(str, command)), **options))
        self.callback(process.kill)
        return process


class Namespace:
    """It has no name, and lasts as long as a process that sleeps in it."""

    def __init__(self, processes):
        self._processes = processes
        script = "ip link set lo up && echo && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = processes.start(["unshare", "--net", "sh", "-c", script], **pipes)
        if not holder.stdout.readline():
            raise OSError("cannot make a network namespace")
        self._enter = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]

    def start(self, *command, **options):
        return self._processes.start([*self._enter, *command], **options)

    def run(self, *command, **options):
        options = {"capture_output": True, "text": True, "timeout": PATIENCE_S} | options
        return subprocess.run([*self._enter, *map(str, command)], **options)


class TwoStations(Processes):
    """Stations 0 and 1. `channel` are flags of `gr_otfs channel`, or None for a bare wire.

    `flags` go to `gr_otfs link`.
    """

    def __init__(self, channel, profile="pluto", one_frequency=False, flags=()):
        super().__init__()
        self._channel, self._profile, self._one_frequency = channel, profile, one_frequency
        self._flags = [*flags, *["--take-turns"] * one_frequency]

    def __enter__(self):
        with ExitStack() as on_failure:
            on_failure.push(self)
            self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="otfs-net-")))
            self.hosts, self.stations = [Namespace(self), Namespace(self)], [None, None]
            for side in (0, 1):
                self.start_station(side)
            wait_until(lambda: self.statistics(0) and self.statistics(1))
            self.air = self._start_air()
            wait_until(lambda: "link up" in self.log(0) and "link up" in self.log(1))
            self.up_s = time.time()
            on_failure.pop_all()
        return self

    def _socket(self, name):
        return f"ipc://{self.folder}/{name}"

    def _start_air(self):
        sent, heard = ([self._socket(f"{name}{side}") for side in (0, 1)] for name in ("tx", "rx"))
        if self._channel is None:
            return []
        flags = ["--profile", self._profile, *self._channel]
        if self._one_frequency:
            return [self.start([sys.executable, HERE / "shared_air.py", *sent, *heard, *flags])]
        command = [*COMMAND, "channel", *flags, "--quiet"]
        return [self.start([*command, "--seed", 1 + n, sent[n], heard[1 - n]]) for n in (0, 1)]

    def start_station(self, side):
        heard = f"tx{1 - side}" if self._channel is None else f"rx{side}"
        (self.folder / f"{side}.json").write_text("")
        with open(self.folder / f"{side}.log", "w") as log:
            self.stations[side] = self.hosts[side].start(
                *(*COMMAND, "link", "--profile", self._profile, "--tun", "otfs0", *self._flags),
                *("--address", f"{IPV4[side]}/24", "--address", f"{IPV6[side]}/64"),
                *("--tx-radio", self._socket(f"tx{side}"), "--rx-radio", self._socket(heard)),
                *("--stats", self.folder / f"{side}.json"),
                stderr=log,
            )

    def log(self, side):
        return (self.folder / f"{side}.log").read_text()

    def statistics(self, side):
        """A dictionary for each second so far."""
        if self.stations[side].poll():
            raise OSError(f"station {side} has failed: {self.log(side)}")
        lines = (self.folder / f"{side}.json").read_text().split("\n")[:-1]
        return list(map(json.loads, lines))

    def cpu_s(self):
        """So far, of the stations and of the air."""
        return [
            sum(map(_cpu_s, group)) for group in (self.stations[:1], self.stations[1:], self.air)
        ]


def _cpu_s(process):
    with suppress(OSError):
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return 0
