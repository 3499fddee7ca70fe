# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers that Ito et al. compare with, on the same factored model."""

from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..common.regression import NormalEquations, posterior
from ..common.symbols import constellation, denoise
from .model import Problem, Solution, gain_posterior, squared
from .pbigabp import pbigabp


def _interference(problem: Problem, vectors: np.ndarray) -> np.ndarray:
    """(31): Theta times vectors [N, V], with no N x N matrix."""
    model = problem.model
    wide = problem.structure.reshape(model.slots, model.rows, -1)  # [L, K, U K]
    spectra = vectors.astype(np.complex64).reshape(model.slots, model.rows, -1)
    slots = (wide.transpose(0, 2, 1) @ spectra.conj()).conj()
    cells = model.transform.conj().T @ slots.reshape(model.slots, -1)
    power = problem.prior_variance + abs(problem.prior_mean) ** 2
    weights = (power[:, None] * model.amplitude[:, None] ** 2).astype(np.float32)
    cells = cells.reshape(slots.shape) * weights.reshape(model.slots, -1, 1)
    slots = (model.transform @ cells.reshape(model.slots, -1)).reshape(slots.shape)
    return (wide @ slots).reshape(vectors.shape) + problem.noise_power * vectors


def pilot_mmse(problem: Problem) -> np.ndarray:
    """(30) and (33): the gains [U] from the pilots, with the data as coloured noise.

    Theta^-1 Omega_p comes from conjugate gradients, and the rest is U x U.
    """
    omega = problem.regressors(problem.model.pilots)
    theta = LinearOperator(
        (omega.size,) * 2, lambda v: _interference(problem, v.reshape(omega.shape)), dtype=complex
    )
    whitened, _ = cg(theta, omega.ravel(), atol=1e-3 * np.linalg.norm(omega), maxiter=100)
    adjoint = whitened.reshape(omega.shape).conj().T
    error = problem.received - omega @ problem.prior_mean
    gram = adjoint @ omega
    equations = NormalEquations((gram + gram.conj().T) / 2, adjoint @ error[:, None], 0, len(error))
    return problem.prior_mean + posterior(equations, problem.prior_variance, 1)[0][:, 0]


def known_symbols_mmse(problem: Problem, symbols: np.ndarray) -> np.ndarray:
    """The gains [U] with every symbol a pilot: the bound on the NMSE."""
    model = problem.model
    omega = problem.regressors(model.to_slots(model.frame.to_cells(symbols)[0, 0]))
    error = problem.received - omega @ problem.prior_mean
    equations = NormalEquations.from_atoms(omega.T.astype(complex), error)
    shift, _ = posterior(equations, problem.prior_variance, problem.noise_power)
    return problem.prior_mean + shift[:, 0]


def mmse_gabp(
    problem: Problem, iterations: int, damping: float, stop_early: bool = False
) -> Solution:
    """The two-stage receiver: GaBP takes the pilots' estimate for the channel."""
    gains = pilot_mmse(problem)
    return replace(pbigabp(problem.with_gains(gains), iterations, damping, stop_early), gains=gains)


def _denoise(
    problem: Problem, matched: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, ...]:
    if priors := problem.symbol_priors():
        matched, precision = matched + priors[0], precision + priors[1]
    variance = 1 / np.maximum(precision, 1e-12)
    return denoise(matched * variance, variance, constellation(problem.mcs))


def pbigamp(problem: Problem, iterations: int, damping: float) -> Solution:
    """Parker and Schniter's P-BiG-AMP. One replica serves all nodes, and Onsager terms stand in for
    leaving a node out. The variances of p, s, and the replicas inside r and q are damped.

    The Onsager terms of r and q take the replicas of the iteration before, which are those that
    left the echo. The published ones take the present replicas, and diverge with so few pilots.
    """
    model = problem.model
    shape, adjoint = (model.slots, model.rows), model.transform.conj().T
    power = problem.power.reshape(problem.by_slot.shape)
    h, h_variance = problem.prior_mean + 0j, problem.prior_variance
    x, x_variance = np.zeros(shape, complex), np.ones(shape)
    x_before, h_before = x, h
    memory: dict[str, np.ndarray] = {}

    def damp(name: str, value: np.ndarray) -> np.ndarray:
        memory[name] = damping * value + (1 - damping) * memory.get(name, value)
        return memory[name]

    for _ in range(iterations):
        slot_variance = model.slot_variance(x_variance)[:, :, None]
        omega = problem.regressors(model.to_slots(x))
        spread = (power @ slot_variance).reshape(omega.shape)
        linear = (
            squared(omega) @ h_variance + (squared(problem.matrices(h)) @ slot_variance).ravel()
        )
        p_variance = damp("p variance", linear + spread @ h_variance)
        p = omega @ h - memory.get("s", 0) * damp("linear variance", linear)
        s_variance = damp("s variance", 1 / (p_variance + problem.noise_power))
        s = damp("s", (problem.received - p) / (p_variance + problem.noise_power))

        x_bar, h_bar = damp("x", x), damp("h", h)
        omega, matrices = problem.regressors(model.to_slots(x_bar)), problem.matrices(h_bar)
        weights = s_variance.astype(np.float32).reshape(model.slots, 1, -1)
        doubt = (h_variance.astype(np.float32) @ problem.power).reshape(matrices.shape)
        precision, onsager = (
            model.amplitude**2 * (squared(adjoint) @ (weights @ part)[:, 0])
            for part in (squared(matrices), doubt)
        )
        filtered = (s.conj().reshape(weights.shape) @ matrices)[:, 0].conj()
        matched = x_bar * precision + model.amplitude * (adjoint @ filtered)
        matched -= damp("x echo", x_before * onsager)
        h_precision = s_variance @ squared(omega)
        h_matched = h_bar * h_precision + s @ omega.conj()
        h_matched -= s_variance @ damp("h echo", h_before * spread)
        x_before, h_before = x_bar, h_bar
        x, x_variance = _denoise(problem, matched, precision)
        h, h_variance = gain_posterior(problem, h_matched, h_precision)
    return Solution.from_beliefs(model, matched, precision, h, iterations)


def _least_squares_gains(problem: Problem, slots: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The gains [U] of least expected misfit, for slots [L, K] of covariance [L, K, K]."""
    structure, omega = problem.structure, problem.regressors(slots)
    weighted = (problem.by_slot @ covariance.astype(np.complex64)).reshape(structure.shape)
    gram = omega.conj().T @ omega + (structure.conj() @ weighted.transpose(0, 2, 1)).sum(axis=0)
    target = omega.conj().T @ problem.received - gram @ problem.prior_mean
    gains, free = problem.prior_mean + 0j, problem.prior_variance > 0
    gains[free] += np.linalg.lstsq(gram[free][:, free], target[free], rcond=1e-6)[0]
    return gains


def bad_vamp(problem: Problem, iterations: int, damping: float) -> Solution:
    """Sarkar et al.'s BAd-VAMP: VAMP for the symbols, and least squares by EM for the gains.

    VAMP gives all cells one variance, so its N x N inverse falls into L inverses of K x K. The
    denoiser knows the pilots, and its input's variance is tuned by one EM step.
    """
    model, noise = problem.model, problem.noise_power
    amplitude, adjoint = model.amplitude, model.transform.conj().T
    received = problem.received.reshape(model.slots, model.rows, 1)
    known, identity = adjoint @ model.pilots, np.eye(model.rows)
    gains = problem.prior_mean
    if not gains.any():
        gains = np.linalg.lstsq(problem.regressors(model.pilots), problem.received, rcond=1e-6)[0]
    r2, gamma2 = known, 1 / np.mean(amplitude**2)
    for done in range(iterations):
        matrices = problem.matrices(gains).astype(complex)
        hermitian = matrices.conj().transpose(0, 2, 1) / noise
        covariance = np.linalg.inv(hermitian @ matrices + gamma2 * identity)
        slots = (covariance @ (hermitian @ received + gamma2 * (model.transform @ r2)[..., None]))[
            ..., 0
        ]
        gains = _least_squares_gains(problem, slots, covariance)
        eta2 = model.slots * model.rows / np.einsum("lkk->l", covariance).real.sum()
        fresh_gamma = max(eta2 - gamma2, 1e-9)
        fresh = (eta2 * (adjoint @ slots) - gamma2 * r2) / fresh_gamma
        if done == 0:
            r1, gamma1 = fresh, fresh_gamma
        r1 = r1 + damping * (fresh - r1)
        gamma1 = (damping * fresh_gamma**-0.5 + (1 - damping) * gamma1**-0.5) ** -2
        for tuning in (True, False):
            matched, precision = gamma1 * amplitude * (r1 - known), gamma1 * amplitude**2
            x, x_variance = _denoise(problem, matched, precision)
            # The next extrinsic step is a difference, which a smaller variance leaves no digits.
            variance = max(np.mean(amplitude**2 * x_variance), 1e-3 * noise)
            x1 = known + amplitude * x
            if tuning:
                gamma1 = 1 / (np.mean(squared(x1 - r1)) + variance)
        gamma2 = max(1 / variance - gamma1, 0.1)
        r2 = x1 + gamma1 / gamma2 * (x1 - r1)
    return Solution.from_beliefs(model, matched, precision, gains, iterations)
