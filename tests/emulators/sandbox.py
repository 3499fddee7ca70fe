#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a command in a network namespace with no way out, beside the emulated radios.

    sandbox.py FOLDER [--refuse ATTRIBUTE] [--vanish-after SAMPLES] -- COMMAND...

Inside, `--radio pluto --device ip:127.0.0.1` is pluto.py, and `--radio soapy --device
driver=emulated` is soapy_plugin.cc. Both transmit into FOLDER/air.cf32, receive from its start,
and note each setting in FOLDER/events. So a file can be sent by one command and heard by the next.
"""

import argparse
import fcntl
import os
import signal
import socket
import struct
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

UNSHARE = ["unshare", "--map-root-user", "--net"]
BUILD = Path(os.getenv("OTFS_BUILD", Path(__file__).resolve().parents[2] / "build"))
PLUGINS = BUILD / "tests" / "soapy"
PLUTO, SOAPY = "ip:127.0.0.1", "driver=emulated"
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


@cache
def why_unavailable(radio):
    """Why this machine cannot emulate a `pluto` or a `soapy` radio, or None if it can."""
    if not find_spec(f"gnuradio.{'iio' if radio == 'pluto' else radio}"):
        return f"this GNU Radio has no driver for a {radio} radio"
    if radio == "soapy" and not any(PLUGINS.glob("*")):
        return "the plug-in was not built, since SoapySDR's headers are missing"
    try:
        tried = subprocess.run([*UNSHARE, "true"], capture_output=True, text=True)
    except OSError as error:
        return f"no network namespace can be made: {error}"
    return f"no network namespace can be made: {tried.stderr.strip()}" if tried.returncode else None


def command(folder, *arguments, faults=()):
    """The command line that runs `arguments` in a sandbox."""
    return [str(part) for part in (sys.executable, __file__, folder, *faults, "--", *arguments)]


def events(folder):
    """What the radios were told, in order, as (name, value). A start of samples is `tx` or `rx`."""
    path = Path(folder, "events")
    lines = path.read_text().splitlines() if path.exists() else []
    return [tuple(line.split(" ", 1)) for line in lines]


def enter(options):
    namespace = os.readlink("/proc/self/ns/net")
    if namespace == options.left:
        sys.exit("the network namespace has not changed")
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    folder = options.folder.resolve()
    os.environ |= {
        "OTFS_SANDBOX": namespace,
        "OTFS_EMULATOR_FOLDER": str(folder),
        "OTFS_EMULATOR_REFUSE": options.refuse,
        "OTFS_EMULATOR_VANISH_AFTER": str(options.vanish_after),
        "SOAPY_SDR_ROOT": str(folder / "nothing"),  # so that no installed driver is loaded
        # When a connection fails libiio asks Avahi, whose socket a namespace does not hide.
        "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder / 'nothing'}",
        "SOAPY_SDR_PLUGIN_PATH": str(PLUGINS),
    }
    listener = socket.create_server(("127.0.0.1", 30431))  # libiio's port
    parent = os.getpid()
    if os.fork() == 0:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        os.closerange(0, 2)  # or the command's pipes would stay open
        from pluto import serve

        serve(listener, folder, options.refuse, options.vanish_after, parent)
    listener.close()
    os.execvp(options.command[0], options.command)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--refuse", default="", help="a setting that the radios do not take")
    parser.add_argument("--vanish-after", type=int, default=0, help="samples, sent or received")
    parser.add_argument("--left", help=argparse.SUPPRESS)
    parser.add_argument("command", nargs="+")
    options = parser.parse_args()
    if options.left:
        enter(options)
    left = ["--left", os.readlink("/proc/self/ns/net")]
    os.execvp(UNSHARE[0], [*UNSHARE, sys.executable, __file__, *left, *sys.argv[1:]])
