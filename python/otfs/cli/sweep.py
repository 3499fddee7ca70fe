# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs sweep: error rates, NMSE and time against any setting of the link."""

import argparse
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from ..io.text import Section, plain_name
from ..sim import figures, report, sweep
from ..sim.experiment import RATES
from ..sim.results import Result, Row
from . import monte_carlo

EPILOG = """VALUES is one value, a list (0,5,10) or a range (start:step:stop). The setting with the
most values is the x axis, and any other with several gives a curve for each. Example: gr_otfs sweep
--receivers engine ofdm --snr 4:2:12 --speed 50,500"""
# Flag: key, metavar, help.
LINK_FLAGS = {
    "profile": ("profile", "VALUES", "a built-in name or a YAML file (default: mobile)"),
    "mcs": ("mcs", "VALUES", "such as 16qam-3/4 (default: qpsk-1/2)"),
    "snr": ("snr_db", "VALUES", f"Es/N0 in dB (default: {sweep.DEFAULT_SNR_DB}, or else 15)"),
    "channel": ("channel", "VALUES", "none, a 3GPP profile or a table of paths (default: EVA)"),
    "doppler": ("doppler_hz", "VALUES", "the largest shift in Hz (default: half the profile's)"),
    "speed": ("speed_kmh", "VALUES", "in km/h, at 4 GHz unless carrier_hz is set"),
    "vary": ("vary", "KEY", "the setting on the x axis"),
    "metrics": ("metrics", "LIST", f"to print and plot, from {', '.join(sweep.METRICS)}"),
    "errors": ("errors", "N", "stop a point at this many errors (default: 100)"),
    "stop-on": ("stop_on", "METRIC", "the errors that count (default: per)"),
    "max-trials": ("max_trials", "N", "or at this many trials (default: 2000)"),
    "seed": ("seed", "N", "another seed gives other draws"),
}
TARGETS = {"per": 1e-2, "ber": 1e-4}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # so that -4:2:8 is not a flag
    add = parser.add_argument
    add("file", type=Path, nargs="?", help="a YAML sweep file; flags override its keys")
    add("--receivers", nargs="+", metavar="R", help="such as engine:declip=false (default: engine)")
    for flag, (key, metavar, text) in LINK_FLAGS.items():
        add(f"--{flag}", dest=key, metavar=metavar, help=text)
    add("--set", action="append", default=[], metavar="KEY=VALUES", help="any key of a sweep file")
    add(
        "--import",
        action="append",
        default=[],
        dest="modules",
        metavar="MODULE",
        help="a Python module that registers receivers of your own",
    )
    add("--plot", type=Path, nargs="+", metavar="RESULTS", help="draw saved results; run nothing")
    monte_carlo.add_arguments(parser, "results/sweep, or named after the file")


def _changes(args: argparse.Namespace) -> Section:
    given = [(key, getattr(args, key), f"--{flag}") for flag, (key, *_) in LINK_FLAGS.items()]
    for item in args.set:
        key, equals, value = item.partition("=")
        if not equals:
            raise ValueError(f"--set {item}: write KEY=VALUES")
        given.append((plain_name(key), value, "--set"))
    changes = Section(place="the command line")
    for key, value, place in given:
        if key in changes:
            raise ValueError(f"{key} is given twice; keep one")
        if value is not None:
            # Here a comma always parts values, as a file's brackets would show.
            changes[key] = value.split(",") if "," in value else value
            changes.places[key] = place
    if args.receivers:
        changes["receivers"], changes.places["receivers"] = args.receivers, "--receivers"
    return changes


def _import(modules: Sequence[str]) -> list[str]:
    names = [module.removesuffix(".py") for module in modules]
    sys.path += [str(Path(name).parent.resolve()) for name in names]
    try:
        return [import_module(Path(name).name).__name__ for name in names]
    except ImportError as error:
        raise ValueError(f"--import: {error}") from None


def _print_crossings(result: Result, metrics: Sequence[str]) -> None:
    e = result.experiment
    if e.parameter != "snr_db" or len(e.values) < 2 or list(e.values) != sorted(e.values):
        return
    for metric in (metric for metric in metrics if metric in TARGETS):
        print(f"\nSNR for {metric} {TARGETS[metric]:g}")
        for name in result.receivers(metric):
            crossing = result.curve(name, metric).crossing(TARGETS[metric])
            print(f"  {name}: {crossing.describe('dB')}")


def _plot(folder: Path, rows: list[Row], metrics: dict[str, Sequence[str]]) -> None:
    scored = {(row["experiment"], row["metric"]) for row in rows}
    panels = [
        figures.Figure(name, metric, title=name if len(metrics) > 1 else "")
        for name in metrics
        for metric in metrics[name]
        if (name, metric) in scored
    ]
    if panels:
        report.save(folder / "sweep.png", figures.render(panels, rows))


def _replot(args: argparse.Namespace) -> int:
    """Sweeps of one name and parameter share a panel, with each curve named for its file."""
    rows: list[Row] = []
    for path in args.plot:
        source = path.resolve().parent.name if path.stem == "results" else path.stem
        for row in report.load_rows(path):
            label = f"{row['receiver']}, {source}" if len(args.plot) > 1 else row["receiver"]
            name = f"{row['experiment']}, by {row['parameter']}"
            rows.append(row | {"receiver": label, "experiment": name})
    wanted = args.metrics.lower().split(",") if args.metrics else [*RATES[:3], "nmse"]
    if not any(row["metric"] in wanted for row in rows):
        raise ValueError(f"the results hold none of {', '.join(wanted)}; give --metrics")
    folder = args.output or Path("results", "plot")
    folder.mkdir(parents=True, exist_ok=True)
    _plot(folder, rows, dict.fromkeys((row["experiment"] for row in rows), wanted))
    print(f"drew {folder / 'sweep.png'}", file=sys.stderr)
    return 0


def run(args: argparse.Namespace) -> int:
    if args.plot:
        return _replot(args)
    sweeps = sweep.load(args.file, _changes(args), _import(args.modules))
    folder = args.output or Path("results", args.file.stem if args.file else "sweep")
    results = monte_carlo.run([each.experiment for each in sweeps], folder, args)
    rows, metrics = report.all_rows(results), {s.experiment.name: s.metrics for s in sweeps}
    report.save_tables(folder, rows, sweeps=[each.describe() for each in sweeps])
    _plot(folder, rows, metrics)
    for name, result in results.items():
        for metric in metrics[name]:
            print(report.text_table(rows, name, metric), end="")
        _print_crossings(result, metrics[name])
    monte_carlo.finish(folder)
    return 0
