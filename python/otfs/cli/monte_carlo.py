# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sweep` and `reproduce` share: where trials run, and where results go."""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

from ..sim import runner
from ..sim.experiment import Experiment
from ..sim.results import Result

JOURNAL = "trials.jsonl"


def add_arguments(parser: argparse.ArgumentParser, default_output: str) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--output", type=Path, metavar="FOLDER", help=f"for results (default: {default_output})")
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--restart", action="store_true", help="discard the trials of an interrupted run")
    add("--quiet", action="store_true", help="show no progress bar")


def run(
    experiments: Sequence[Experiment], folder: Path, args: argparse.Namespace
) -> dict[str, Result]:
    """Run or resume. Call `finish` once the results are saved."""
    folder.mkdir(parents=True, exist_ok=True)
    journal = folder / JOURNAL
    if args.restart:
        journal.unlink(missing_ok=True)
    elif journal.exists():
        print(f"resuming from {journal}", file=sys.stderr)
    try:
        return runner.run(experiments, args.workers, args.scheduler, journal, not args.quiet)
    except BrokenExecutor as error:
        raise OSError(
            "a worker or the scheduler was lost; give the same command to resume"
        ) from error
    except KeyboardInterrupt:
        print("interrupted; give the same command to resume", file=sys.stderr)
        raise


def finish(folder: Path) -> None:
    """Drop the journal, so that a later run, perhaps of a changed receiver, starts afresh."""
    (folder / JOURNAL).unlink(missing_ok=True)
    print(f"results are in {folder}", file=sys.stderr)
