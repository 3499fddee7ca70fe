# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated annealing (Algorithm 1 of Ouchikh et al.), and the three methods it is compared with.

Each is `method(problem, rng, evaluations)`, and gives flat pilots after about that many
evaluations of the coherence.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from .design import DesignProblem

TEMPERATURES = 100
POPULATION = 40
# Section 5.1: the temperature falls by 0.99 after each 1000 moves, from 30 to 1e-9 of that.
PAPER_TEMPERATURE, PAPER_COOLING, PAPER_TEMPERATURES = 30, 0.99, 2062
PAPER_EVALUATIONS = 1000 * PAPER_TEMPERATURES


def _move(
    problem: DesignProblem, rng: np.random.Generator, pilots: np.ndarray, radius: float
) -> tuple[np.ndarray, float]:
    """An independent complex step for each pilot, and the coherence that it leads to."""
    moved = problem.constrain(pilots + rng.uniform(-radius, radius, 2 * problem.size).view(complex))
    return moved, problem.average_coherence(moved)


def _metropolis(
    problem: DesignProblem,
    rng: np.random.Generator,
    pilots: np.ndarray,
    radii: np.ndarray,
    temperatures: np.ndarray,
    evaluations: int,
) -> np.ndarray:
    """Algorithm 1. The evaluations are spread evenly over the radii and their temperatures."""
    best = pilots
    cost = lowest = problem.average_coherence(pilots)
    for evaluation in range(evaluations):
        stage = evaluation * len(radii) // evaluations
        trial, trial_cost = _move(problem, rng, pilots, radii[stage])
        if trial_cost < cost or rng.random() < math.exp((cost - trial_cost) / temperatures[stage]):
            pilots, cost = trial, trial_cost
        if cost < lowest:
            best, lowest = pilots, cost
    return best


def anneal(problem: DesignProblem, rng: np.random.Generator, evaluations: int) -> np.ndarray:
    """The temperature starts at the size of a move's effect, and falls as the radius squared."""
    pilots, radius = problem.draw(rng), min(problem.peak / 10, 0.2)
    effect = np.std([_move(problem, rng, pilots, radius)[1] for _ in range(20)])
    shrink = 0.1 ** (np.arange(TEMPERATURES) / TEMPERATURES)
    temperatures = (0.3 * effect + 1e-12) * shrink**2
    return _metropolis(problem, rng, pilots, radius * shrink, temperatures, evaluations)


def anneal_as_printed(
    problem: DesignProblem, rng: np.random.Generator, evaluations: int
) -> np.ndarray:
    """With the paper's temperatures. They stay thousands of times a move's effect, since they
    shrink in step with the radius, so this is the best point of a random walk."""
    shrink = PAPER_COOLING ** np.arange(PAPER_TEMPERATURES)
    radii, temperatures = problem.peak / 10 * shrink, PAPER_TEMPERATURE * shrink
    return _metropolis(problem, rng, problem.draw(rng), radii, temperatures, evaluations)


def nelder_mead(problem: DesignProblem, rng: np.random.Generator, evaluations: int) -> np.ndarray:
    """SciPy's simplex method, with its coefficients for many dimensions."""
    found = optimize.minimize(
        lambda parts: problem.average_coherence(problem.constrain(parts.view(complex))),
        problem.draw(rng).view(float),
        method="Nelder-Mead",
        options={"maxfev": evaluations, "adaptive": True, "fatol": 0},
    )
    return problem.constrain(found.x.view(complex))


def particle_swarm(
    problem: DesignProblem, rng: np.random.Generator, evaluations: int
) -> np.ndarray:
    """Each particle is drawn towards its own best place and the swarm's."""
    places = np.array([problem.draw(rng) for _ in range(POPULATION)])
    speeds, bests, lowest = np.zeros_like(places), places.copy(), np.full(POPULATION, np.inf)
    for _ in range(max(evaluations // POPULATION, 1)):
        costs = np.array([problem.average_coherence(pilots) for pilots in places])
        bests[costs < lowest], lowest = places[costs < lowest], np.minimum(costs, lowest)
        own, shared = 1.49 * rng.random((2, *places.shape))
        speeds = 0.73 * speeds + own * (bests - places) + shared * (bests[lowest.argmin()] - places)
        places = np.array([problem.constrain(pilots) for pilots in places + speeds])
    return bests[lowest.argmin()]


def genetic(problem: DesignProblem, rng: np.random.Generator, evaluations: int) -> np.ndarray:
    """Each child mixes two winners of tournaments, mutates about two pilots, and replaces the
    worst member if it is better."""
    members = np.array([problem.draw(rng) for _ in range(POPULATION)])
    costs = np.array([problem.average_coherence(pilots) for pilots in members])
    for _ in range(evaluations - POPULATION):
        first, second = (
            pair[costs[pair].argmin()] for pair in rng.integers(POPULATION, size=(2, 2))
        )
        child = np.where(rng.random(problem.size) < 0.5, members[first], members[second])
        child[rng.integers(problem.size, size=2)] += 0.5 * rng.normal(size=4).view(complex)
        child = problem.constrain(child)
        cost, worst = problem.average_coherence(child), costs.argmax()
        if cost < costs[worst]:
            members[worst], costs[worst] = child, cost
    return members[costs.argmin()]


METHODS: dict[str, Callable[[DesignProblem, np.random.Generator, int], np.ndarray]] = {
    "annealing": anneal,
    "genetic": genetic,
    "swarm": particle_swarm,
    "nelder-mead": nelder_mead,
    "printed-annealing": anneal_as_printed,
}
