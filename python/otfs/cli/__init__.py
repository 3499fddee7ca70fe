# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_otfs command.

Each subcommand is a module with `add_arguments(parser)` and `run(args) -> exit status`.
A ValueError or OSError that leaves `run` is bad input: one line on stderr, and status 2.
"""

import argparse
import io
import logging
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

COMMANDS = {
    "demo": "send a file over a simulated 500 km/h channel",
    "info": "describe a profile",
    "tx": "turn bytes into samples",
    "rx": "turn samples into bytes",
    "link": "carry IP both ways, through a network interface",
    "channel": "pass samples through a simulated channel",
    "sweep": "measure error rates against any parameter",
    "reproduce": "run a paper's experiments and check its claims",
    "design-pilot": "design a superimposed pilot by annealing",
    "bench": "measure speed and memory",
    "doctor": "diagnose the installation",
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the locale lacks
        sys.stdout.reconfigure(errors="replace")
    parser = argparse.ArgumentParser(prog="gr_otfs", description="Real-time OTFS links.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary, description=summary)
    name = parser.parse_args(argv[:1]).command
    # Only this one: the others' imports would slow every start.
    module = import_module("." + name.replace("-", "_"), __name__)
    command = commands.choices[name]
    # Until Python 3.13 argparse takes `--offset -2e5` for two options.
    command._negative_number_matcher = re.compile(r"-\.?\d")
    module.add_arguments(command)
    args = command.parse_intermixed_args(argv[1:])
    notes, log = logging.StreamHandler(), logging.getLogger("gnuradio.otfs")
    notes.setFormatter(logging.Formatter("note: %(message)s"))
    log.addHandler(notes)
    try:
        return module.run(args)
    except BrokenPipeError:
        return 128 + signal.SIGPIPE  # quietly, as any filter does when its reader has gone
    except (ValueError, OSError) as error:
        print(f"gr_otfs {name}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        log.removeHandler(notes)
