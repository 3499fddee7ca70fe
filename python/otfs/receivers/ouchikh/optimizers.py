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


def anneal(problem: DesignProblem, rng: np.random.Generator, evaluations: int) -> np.ndarray:
    """Algorithm 1, with an independent complex step for each pilot.

    The paper starts at a temperature of 30 and shrinks it in step with the radius, so it would
    accept every move to the end. Here the temperature starts at the size of a move's effect, and
    falls as the radius squared.
    """

    def move(pilots: np.ndarray, radius: float) -> tuple[np.ndarray, float]:
        step = rng.uniform(-radius, radius, 2 * problem.size).view(complex)
        moved = problem.constrain(pilots + step)
        return moved, problem.average_coherence(moved)

    pilots = best = problem.draw(rng)
    cost = lowest = problem.average_coherence(pilots)
    radius, cooling = min(problem.peak / 10, 0.2), 0.1 ** (1 / TEMPERATURES)
    temperature = 0.3 * np.std([move(pilots, radius)[1] for _ in range(20)]) + 1e-12
    for _ in range(TEMPERATURES):
        for _ in range(max(evaluations // TEMPERATURES, 1)):
            trial, trial_cost = move(pilots, radius)
            if trial_cost < cost or rng.random() < math.exp((cost - trial_cost) / temperature):
                pilots, cost = trial, trial_cost
            if cost < lowest:
                best, lowest = pilots, cost
        radius, temperature = radius * cooling, temperature * cooling**2
    return best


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
}
