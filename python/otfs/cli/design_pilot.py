# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs design-pilot: design a superimposed pilot of low coherence, for a profile to name."""

import argparse
import math
from pathlib import Path

import numpy as np

from ..io.pilots import save_pilot
from ..profile import load_profile, read_profile
from ..receivers.ouchikh.design import DesignProblem, pilot_peak_db
from ..receivers.ouchikh.optimizers import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="OUT", type=Path, help="the pilot file to write")
    add("--profile", default="ouchikh", help="gives the grid and the channel's reach (ouchikh)")
    add("--rows", type=int, help="delay bins of pilots (3 more than the largest delay)")
    add("--columns", type=int, help="Doppler bins of pilots (3 more than the largest shift)")
    add("--peak-db", type=float, default=3, help="bound on a pilot's power over the mean (3)")
    add("--method", type=str.lower, choices=METHODS, default="annealing")
    add("--evaluations", type=int, default=100_000, help="of the coherence (100000)")
    add("--seed", type=int, default=0)


def run(args: argparse.Namespace) -> int:
    if not 100 <= args.evaluations <= 10**8 or args.seed < 0:
        raise ValueError("--evaluations must be from 100 to 100000000, and --seed at least 0")
    if args.output.is_dir() or not args.output.parent.is_dir():
        raise ValueError(f"cannot write {args.output}: name a file in a folder that exists")
    format = load_profile(args.profile)
    grid = format.doppler_bins, format.delay_bins
    max_delay = math.ceil(format.max_delay_s * format.symbol_rate - 1e-2)
    max_doppler = math.ceil(format.max_doppler_hz * math.prod(grid) / format.symbol_rate - 1e-6)
    shape = (
        min(max_doppler + 3, grid[0]) if args.columns is None else args.columns,
        min(max_delay + 3, grid[1]) if args.rows is None else args.rows,
    )
    problem = DesignProblem(grid, shape, max_delay, max_doppler, args.peak_db)
    share = read_profile(args.profile)["pilot"].get("power_share") or 0.3

    rng = np.random.default_rng(args.seed)
    pilots = METHODS[args.method](problem, rng, args.evaluations)
    report = _describe(problem, pilots, share)
    settings = (
        f"--profile {format.name} --rows {shape[1]} --columns {shape[0]} "
        f"--peak-db {args.peak_db:g} --method {args.method} --evaluations {args.evaluations} "
        f"--seed {args.seed}"
    )
    save_pilot(args.output, pilots.reshape(shape), {"design-pilot": settings} | report)

    plain = _describe(problem, np.exp(2j * np.pi * rng.random(problem.size)), share)
    print(
        f"{shape[1]} rows by {shape[0]} columns, for delays to {max_delay} bins "
        f"and Doppler shifts to {max_doppler}"
    )
    print(f"{'':<22}{'designed':<12}random phases")
    for key, value in report.items():
        print(f"{key:<22}{value:<12}{plain[key]}")
    print(
        f"In a profile: pilot: {{type: superimposed, file: {args.output}, power_share: {share:g}}}"
    )
    return 0


def _describe(problem: DesignProblem, pilots: np.ndarray, power_share: float) -> dict[str, str]:
    return {
        "average coherence": f"{problem.average_coherence(pilots):.4f}",
        "largest coherence": f"{problem.coherences(pilots).max():.4f}",
        "pilot energy": f"{np.sum(abs(pilots) ** 2):.1f}",
        "pilot peak over mean": f"{pilot_peak_db(pilots):.1f} dB",
        "frame PAPR": f"{problem.frame_papr_db(pilots, power_share):.1f} dB",
    }
