# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs reproduce: run a paper's experiments, draw its figures and judge its claims."""

import argparse
import pkgutil
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from ..io.text import suggest
from ..sim import figures, papers, report
from ..sim.claims import deciding_run, markdown_table
from . import monte_carlo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    modules = [module.name for module in pkgutil.iter_modules(papers.__path__)]
    add = parser.add_argument
    add("paper", type=str.lower, choices=[name for name in modules if "_" not in name])
    add("--quick", action="store_true", help="a rough run of under a minute")
    add("--effort", type=float, default=1, help="multiply the trials and errors of each point")
    add("--focus", nargs="+", metavar="EXPERIMENT", help="spend --effort on these alone")
    add("--seed", type=int, default=0, help="another seed gives other draws")
    monte_carlo.add_arguments(parser, "results/PAPER")


def run(args: argparse.Namespace) -> int:
    if not 0 < args.effort <= 1e4 or args.seed < 0:
        raise ValueError("--effort must be above 0 and at most 10000, and --seed at least 0")
    paper = import_module(f".{args.paper}", papers.__name__)
    folder = args.output or Path("results", args.paper)
    planned = paper.experiments(args.quick)
    efforts = {e.name: 1.0 if args.focus else args.effort for e in planned}
    for name in args.focus or ():
        if name not in efforts:
            raise ValueError(f"--focus: no experiment is called {name!r}; {suggest(name, efforts)}")
        efforts[name] = args.effort
    experiments = [
        replace(e, seed=e.seed + args.seed, stop=e.stop.scaled(efforts[e.name])) for e in planned
    ]
    results = monte_carlo.run(experiments, folder, args)

    claims = paper.claims(results)
    runs = [deciding_run(claim, results, efforts) for claim in claims]
    print(paper.TITLE)
    verdicts = []
    for claim, further in zip(claims, runs, strict=True):
        print(f"\n{claim.verdict.value:<16}{claim.text}\n{'':<16}measured: {claim.measured}")
        verdict = {"text": claim.text, "measured": claim.measured, "verdict": claim.verdict.value}
        verdicts.append(verdict | ({"deciding_run": further} if further else {}))
        if further:
            print(f"{'':<16}to decide it, try {further}")
    print(f"\nThe trials took {sum(r.cpu_s for r in results.values()) / 60:.1f} CPU-minutes.")
    settings = {key: getattr(args, key) for key in ("paper", "quick", "effort", "focus", "seed")}
    rows = report.all_rows(results)
    report.save_tables(folder, rows, settings=settings, claims=verdicts)
    report.save(folder / "claims.md", markdown_table(claims, runs))
    panels = [panel for panel in paper.FIGURES if results.keys() >= set(panel.experiments)]
    for number, panel in enumerate(panels, 1):
        report.save(folder / f"figure-{number}.png", figures.render([panel], rows, dpi=160))
    report.save(folder / f"{args.paper}.png", figures.render(panels, rows))
    monte_carlo.finish(folder)
    return 0
