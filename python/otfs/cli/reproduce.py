# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs reproduce: run a paper's experiments, draw its figures and judge its claims."""

import argparse
import pkgutil
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from ..sim import figures, papers, report
from ..sim.claims import markdown_table
from . import monte_carlo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    modules = [module.name for module in pkgutil.iter_modules(papers.__path__)]
    add = parser.add_argument
    add("paper", type=str.lower, choices=[name for name in modules if "_" not in name])
    add("--quick", action="store_true", help="a rough run of under a minute")
    add("--effort", type=float, default=1, help="multiply the trials and errors of each point")
    add("--seed", type=int, default=0, help="another seed gives other draws")
    monte_carlo.add_arguments(parser, "results/PAPER")


def run(args: argparse.Namespace) -> int:
    if not 0 < args.effort <= 1e4 or args.seed < 0:
        raise ValueError("--effort must be above 0 and at most 10000, and --seed at least 0")
    paper = import_module(f".{args.paper}", papers.__name__)
    folder = args.output or Path("results", args.paper)
    experiments = [
        replace(e, seed=e.seed + args.seed, stop=e.stop.scaled(args.effort))
        for e in paper.experiments(args.quick)
    ]
    results = monte_carlo.run(experiments, folder, args)

    claims = paper.claims(results)
    print(paper.TITLE)
    for claim in claims:
        print(f"\n{claim.verdict.value:<16}{claim.text}\n{'':<16}measured: {claim.measured}")
    verdicts = [vars(claim) | {"verdict": claim.verdict.value} for claim in claims]
    settings = {key: getattr(args, key) for key in ("paper", "quick", "effort", "seed")}
    rows = report.all_rows(results)
    report.save_tables(folder, rows, settings=settings, claims=verdicts)
    report.save(folder / "claims.md", markdown_table(claims))
    panels = [panel for panel in paper.FIGURES if results.keys() >= set(panel.experiments)]
    for number, panel in enumerate(panels, 1):
        report.save(folder / f"figure-{number}.png", figures.render([panel], rows, dpi=160))
    report.save(folder / f"{args.paper}.png", figures.render(panels, rows))
    monte_carlo.finish(folder)
    return 0
